"""Spreadsheets, on disk or open in Excel. Nothing here depends on what their cells mean."""
