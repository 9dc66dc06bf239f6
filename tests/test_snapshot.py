"""The maintainers' record of answers notices a changed answer, and nothing else."""

from pathlib import Path

import pytest

from tools.snapshot import record

EXAMPLES = Path(__file__).parents[1] / "templates" / "examples"


@pytest.mark.slow
def test_a_record_repeats_and_tells_two_jobs_apart():
    fan = record(EXAMPLES / "fan-with-blades.xlsx")
    assert fan == record(EXAMPLES / "fan-with-blades.xlsx")
    assert fan != record(EXAMPLES / "run-up.xlsx")
