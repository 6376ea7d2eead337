"""Experiments: generated scenarios, grids of runs, and their statistics."""
