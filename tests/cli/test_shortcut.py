"""`notewire shortcut`, and the start that its launcher makes."""

import configparser
import shlex
import sys

import platformdirs
import pytest

from lab.harness.daemon import Daemon, until
from notewire.cli.shortcut import launcher
from support.command import notewire

START = ["-m", "notewire", "serve", "--resume", "--wait", "--open"]


def test_it_writes_a_launcher_again_but_never_over_another_file(tmp_path, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_desktop_path", lambda: tmp_path / "Desktop")
    assert notewire("shortcut").code == notewire("shortcut").code == 0
    (path,) = (tmp_path / "Desktop").iterdir()
    assert "--resume" in path.read_text("utf-8")
    path.write_text("my own")
    assert "is not notewire's" in notewire("shortcut").err and path.read_text() == "my own"


def test_each_systems_launcher_quotes_its_python():
    entry = configparser.ConfigParser(interpolation=None)
    entry.read_string(launcher("linux", "/my tools/100%/python", None)[1])
    assert shlex.split(entry["Desktop Entry"]["Exec"]) == ["/my tools/100%%/python", *START]
    assert shlex.split(launcher("darwin", "/Zoë's/python", None)[1], comments=True) == ["exec", "/Zoë's/python", *START]
    assert '"C:\\100%% A\\python.exe" -m notewire serve' in launcher("win32", "C:\\100% A\\python.exe", None)[1]


@pytest.mark.skipif(sys.platform == "win32", reason="the browser is a shell script")
def test_the_page_is_opened_and_a_second_start_only_opens_it_again(tmp_path):
    (browser := tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" >> {tmp_path}/opened\n')
    browser.chmod(0o755)
    opened, env = tmp_path / "opened", {"BROWSER": str(browser)}
    with Daemon("--demo", "band", "--open", monitor=True, env=env) as daemon:
        assert daemon.out.ask("/players") == ["keys", "violin", "drums"]
        assert daemon.out.ask("/input/speakers") == [4]
        until(opened.exists, "the browser")
        with Daemon("--demo", "--open", port=daemon.port, monitor=True, env=env, wait=False) as second:
            assert second.finish() == 0
    assert opened.read_text().split() == [f"http://127.0.0.1:{daemon.port}/"] * 2
