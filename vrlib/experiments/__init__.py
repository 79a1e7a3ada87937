"""Many solves: the sweeps of Section VI, with their cache and intervals, and simulation."""
