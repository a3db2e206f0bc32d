import pytest


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    """No test reads or writes the real user's templates."""
    monkeypatch.setenv("NOTEWIRE_HOME", str(tmp_path / "notewire-home"))
