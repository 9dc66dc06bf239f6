"""The back end for files."""
