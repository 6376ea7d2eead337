"""Moves on the parts of requests that have a recorder, or that share contacts."""
