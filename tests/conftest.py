import os
import sys

# Before numpy loads: its threads only slow small matrices down, and the tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import settings

pytest_plugins = ["tests.excel.fixtures"]
collect_ignore = [] if sys.platform == "win32" else ["windows"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
