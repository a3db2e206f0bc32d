import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from lab.__main__ import COMMANDS, main

LAB = Path(__file__).parents[2] / "lab"


def sources():
    for path in LAB.rglob("*.py"):
        yield ".".join(path.relative_to(LAB).with_suffix("").parts), path.read_text(encoding="utf-8")


def test_every_module_that_can_be_run_is_a_command():
    runnable = {
        name for name, text in sources() if name.endswith(".__main__") or re.search(r"\n(def main|if __name__)", text)
    }
    assert runnable - {"__main__"} == {command.module for command in COMMANDS.values()}


def test_the_list_has_every_command_and_needs_no_torch():
    script = "import runpy, sys; sys.modules['torch'] = None; runpy.run_module('lab', run_name='__main__')"
    listed = subprocess.run([sys.executable, "-c", script], cwd=LAB.parent, capture_output=True, text=True, check=True)
    assert re.findall(r"^  (\S+) +\w", listed.stdout, re.MULTILINE) == list(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_answers_help(name, capsys):
    with suppress(SystemExit):
        main([name, "--help"])
    assert capsys.readouterr().out.startswith(f"Usage: python -m lab {name}")


@pytest.mark.parametrize("arguments", [["trian"], ["bends", "data", "trian"]])
def test_a_mistyped_name_is_quoted(arguments):
    with pytest.raises(SystemExit, match='"trian"'):
        main(arguments)


def test_the_lab_does_not_import_the_tests():
    assert [name for name, text in sources() if re.search(r"^\s*(from|import) (support|tests)\b", text, re.M)] == []
