"""Spreadsheets, on disk or open in Excel. Nothing here knows of rotors."""
