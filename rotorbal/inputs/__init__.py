"""Declared fields and tables: from cells to values, each with the cell that it came from."""
