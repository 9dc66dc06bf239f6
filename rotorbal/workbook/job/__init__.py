"""The workbook of a balancing job."""
