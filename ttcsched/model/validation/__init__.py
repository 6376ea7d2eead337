"""The checks between a problem's tables, and the warnings about input that is valid but odd."""
