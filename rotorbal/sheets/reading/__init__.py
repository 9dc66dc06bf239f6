"""From cells to declared values."""
