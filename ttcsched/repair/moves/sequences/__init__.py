"""Moves of whole contacts, with all their legs, for the sequenced requests."""
