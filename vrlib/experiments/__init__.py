"""Many solves at once: audiences, batches, the cache and means."""
