"""Experiments: grids of runs, and their statistics."""
