"""A scenario's keys as people type them, and what is refused."""
