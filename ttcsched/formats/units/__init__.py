"""Cells whose numbers come with a unit, in the cell or in its header."""
