"""Improving a schedule and closing its gap: `solve`, `compare`, and the stages of the search."""
