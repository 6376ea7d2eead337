"""Moves for requests of both kinds: clear a stretch of one antenna, and fill it by a dynamic programme."""
