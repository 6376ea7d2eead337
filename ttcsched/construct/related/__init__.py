"""Construction for the rules that relate contacts: sequenced requests, and links."""
