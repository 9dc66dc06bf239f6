"""The sheets written into a rotor workbook."""
