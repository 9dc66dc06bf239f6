"""The rotor workbook: its declared fields, reader, template, result pages and actions."""
