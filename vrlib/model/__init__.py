"""The system model of Section II. Nothing here imports a solver."""
