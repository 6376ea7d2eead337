"""The rules that relate contacts: legs that are handed over, and requests that are linked."""
