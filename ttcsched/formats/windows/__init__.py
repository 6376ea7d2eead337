"""A scenario's windows: listed, from a report, or from orbits."""
