"""The rules that relate contacts: handovers, the gaps between parts, and links between requests."""
