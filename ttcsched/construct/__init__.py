"""The constructive heuristics: one small file each, over one shared `State`."""
