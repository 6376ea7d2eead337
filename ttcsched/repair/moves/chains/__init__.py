"""Moves for counted requests: take out the chains in a candidate's way, and give each request a best chain again."""
