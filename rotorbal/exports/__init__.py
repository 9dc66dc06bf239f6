"""Filling a run from an analyser's files. `import_run.py` is the place to start."""
