"""The convex problem of time and power for fixed streams: Problems 2 and 3."""
