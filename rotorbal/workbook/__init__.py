"""Our two workbooks, built alike."""
