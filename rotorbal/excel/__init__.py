"""The Excel add-in: its build and installation, its buttons and its worksheet functions."""
