import subprocess
import sys

import pytest

from notewire.cli.patches import patches
from notewire.core.errors import NotewireError
from support.hosts import PATCHES


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_every_patch_is_copied_and_each_path_it_prints_exists(tmp_path, capsys):
    folder = tmp_path / "mes régies" / "new"
    patches(folder)
    assert contents(folder / "pd") == contents(PATCHES / "pd")
    assert contents(folder / "max") == contents(PATCHES / "max")
    assert contents(folder / "supercollider") == contents(PATCHES.parent / "clients" / "supercollider")
    named = [line.strip().rpartition(": ")[0] for line in capsys.readouterr().out.splitlines()[1:]]
    assert len(named) == 5
    assert all((folder / path).exists() for path in named)


def test_a_script_beside_the_copied_python_client_imports_that_copy(tmp_path):
    patches(tmp_path)
    assert not list(tmp_path.rglob("*.pyc"))
    script = "import notewire_client; print(notewire_client.__file__)"
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path / "python", text=True)
    assert found.strip() == str(tmp_path / "python" / "notewire_client" / "__init__.py")


def test_an_edited_file_is_kept_and_named_and_a_missing_one_comes_back(tmp_path, capsys):
    patches(tmp_path)
    edited, removed = tmp_path / "pd" / "notewire-halo.pd", tmp_path / "pd" / "notewire.pd"
    edited.write_text("my own")
    removed.unlink()
    capsys.readouterr()
    patches(tmp_path)
    said = capsys.readouterr()
    assert edited.read_text() == "my own"
    assert removed.read_bytes() == (PATCHES / "pd" / "notewire.pd").read_bytes()
    assert said.out.startswith("Copied 1 of")
    assert [str(edited) in line for line in said.err.splitlines()] == [True]


@pytest.mark.parametrize("obstacle", ["show", "show/supercollider"])
def test_a_file_in_the_way_is_named_before_anything_is_written(tmp_path, obstacle):
    (tmp_path / obstacle).parent.mkdir(exist_ok=True)
    (tmp_path / obstacle).write_text("my own")
    with pytest.raises(NotewireError, match=f"{obstacle.rpartition('/')[2]} is a file"):
        patches(tmp_path / "show")
    assert list(contents(tmp_path).values()) == [b"my own"]
