"""Tests that need LibreOffice skip without it, except in CI, where they then fail."""

import os
import shutil

import pytest

libreoffice = pytest.mark.skipif(
    not shutil.which("soffice") and not os.environ.get("CI"), reason="LibreOffice is not installed"
)
