"""The stage `anneal` for counted requests."""
