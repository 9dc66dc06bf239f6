"""What some tests need. Without it they skip, except in CI on Linux, where a missing LibreOffice fails them."""

import os
import shutil
import sys

import pytest

OFFICE_IS_REQUIRED = bool(os.environ.get("CI")) and sys.platform == "linux"

libreoffice = pytest.mark.skipif(
    not shutil.which("soffice") and not OFFICE_IS_REQUIRED, reason="LibreOffice is not installed"
)
