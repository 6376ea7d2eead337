"""One file for each constructive heuristic."""
