"""The check of a design and of its lower bound, in plain NumPy."""
