"""The workbook of a rotor model."""
