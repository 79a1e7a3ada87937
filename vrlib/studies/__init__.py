"""Experiments on top of `solve`: audiences, sweeps, traces and simulation."""
