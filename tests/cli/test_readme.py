"""What the README tells a new user to run. `.ci/installs` runs this on the README's own install."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pythonosc

from lab.harness.daemon import LOOPBACK, Daemon, until
from support.command import notewire

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")


def test_the_demo_plays_shows_its_page_and_the_python_example_hears_it_with_nothing_but_python_osc(tmp_path):
    assert notewire("patches", tmp_path / "my-patches").code == 0
    shutil.copytree(Path(pythonosc.__file__).parent, tmp_path / "site" / "pythonosc")
    script = tmp_path / re.search(r"--with python-osc (\S+)", README)[1]
    example = re.search(r"```python\n(.*?)```", README, re.DOTALL)[1]
    assert "Client()" in example
    with Daemon("--demo", "--loop", monitor=True) as daemon:
        with closing(HTTPConnection(LOOPBACK, daemon.port)) as page:
            page.request("GET", "/", headers={"Accept": "text/html"})
            assert b"<title>" in page.getresponse().read()
        script.write_text(example.replace("Client()", f"Client(port={daemon.port})"))
        env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        until(lambda: len(daemon.out.got("/note")) > 4, "the demo's notes")
        with subprocess.Popen([sys.executable, "-S", "-u", script], env=env, stdout=subprocess.PIPE) as run:
            line = run.stdout.readline()
            run.kill()
        daemon.out.wait("/note", *map(int, line.split()))
        assert len(line.split()) == 2
