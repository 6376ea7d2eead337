"""One reading layer for all tables: from bytes to cells, headers and columns."""
