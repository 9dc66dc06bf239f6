import pytest


@pytest.fixture(autouse=True)
def stopped_clock(monkeypatch):
    """Only counted work ends a search, however slow this machine is."""
    monkeypatch.setattr("rotorbal.balance.fit.effort.monotonic", lambda: 0.0)
