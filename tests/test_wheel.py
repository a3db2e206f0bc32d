import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from notewire.core.folders import bundled_presets

_USE = """
import sys, notewire, notewire_client
from importlib.resources import files
from notewire.cli import app
from notewire.core.folders import DEMO_CLIP
from notewire.presets import load_preset, preset_names

assert all(str(path).startswith(sys.argv[1]) for path in (notewire.__file__, notewire_client.__file__, DEMO_CLIP))
assert DEMO_CLIP.is_file() and files("notewire").joinpath("monitor/page/index.html").is_file()
print(*sorted(load_preset(name).preset for name in preset_names()))
app(["patches", "copied"])
"""


def test_the_wheel_alone_has_the_presets_the_demo_the_page_and_the_patches(tmp_path):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[1])).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        assert not [name for name in archive.namelist() if name.startswith(("lab/", "tests/")) or "pycache" in name]
        archive.extractall(site := tmp_path / "site")
    env = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run([sys.executable, "-c", _USE, site], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[0].split() == list(bundled_presets()) and "piano" in bundled_presets()
    assert (tmp_path / "copied" / "pd" / "notewire.pd").is_file()
