import os
import sys

import pytest

# Each is a file under tests/, or the beginning of a test's name in one. A test that only lacks an outside program, such
# as Pd or PulseAudio, skips by itself and needs no line here.
NEED_UNIX = (
    "io/audio/test_whole_files.py::test_a_named_pipe",
    "service/test_commands.py::test_listen_prints",
    "service/test_serve.py::test_a_signal_ends",
)
NEED_LINUX = (  # for /proc, or network namespaces
    "monitor/test_network.py::test_every_machine",
    "service/test_faults.py",
    "service/test_remote.py",
    "service/test_sync.py::test_a_link_peer",
)
TOO_HEAVY_FOR_WINE = ("service/test_commands.py::test_32_subscribers",)  # its sockets fall behind there
SLOW_FOLDERS = ("patches", "monitor", "service", "clients")  # they go first, so that the workers finish together


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.parent.name not in SLOW_FOLDERS)
    for system, tests, absent in (
        ("Unix", NEED_UNIX, sys.platform == "win32"),
        ("Linux", NEED_LINUX, sys.platform != "linux"),
        ("a system other than Wine", TOO_HEAVY_FOR_WINE, sys.platform == "win32" and "WINEPREFIX" in os.environ),
    ):
        for item in items:
            if absent and item.nodeid.removeprefix("tests/").startswith(tests):
                item.add_marker(pytest.mark.skip(reason=f"needs {system}"))


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    """No test reads or writes the real user's templates."""
    monkeypatch.setenv("NOTEWIRE_HOME", str(tmp_path / "notewire-home"))
