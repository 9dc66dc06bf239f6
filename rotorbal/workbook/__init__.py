"""Cells in, pages out, for a file on disk or a workbook open in Excel."""
