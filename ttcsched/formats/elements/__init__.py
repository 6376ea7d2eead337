"""Orbital elements, as TLE and OMM."""
