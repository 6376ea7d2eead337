"""Moves for elastic requests: take out whole requests and put them back, which suits long parts and arrays."""
