"""Runs our patches in real headless Pd. max_model.py runs the Max ones behind the same interface.

Both give `tell(name, *atoms)`, which reaches [r name], and `heard(name)`, all that went to a spied-on [s name]. A
patch's own names lose their $0: [s $0-note] is "0-note". With no patch named, a bare [notewire] is loaded, whose inlet
is "wire" and whose outlets are OUTLETS. The copy that runs has the test's port in place of the default one.
"""

import re
import shutil
import socket
import subprocess
import threading
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lab.harness.daemon import LOOPBACK, TIMEOUT_SECONDS, until
from lab.patches.canvas import Canvas
from lab.patches.pd_file import pd_text
from notewire.core.addresses import PORT
from support.max_objects import BANG
from support.tools import require

PATCHES = Path(__file__).parents[2] / "patches"
OUTLETS = ("notes", "bends", "activations", "link", "rest")
PD_RATE, _SNAPSHOT = 44100, 4096


def atom(word):
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            continue
    return word


class Heard(NamedTuple):
    name: str
    time: float  # ms on the host's logical clock
    atoms: list


class Host:
    def __init__(self):
        self.log, self._by_name = [], defaultdict(list)

    def keep(self, name, time, atoms):
        self.log.append(Heard(name, time, atoms))
        self._by_name[name].append(atoms)

    def heard(self, name):
        return list(self._by_name[name])

    def wait(self, name, *start):
        """The first message to `name` that begins with the atoms `start`."""
        found = until(lambda: [m for m in self.heard(name) if m[: len(start)] == list(start)], f"{name} {start}")
        return found[0]

    def sync(self):
        """Returns once the patch has taken all that it was told."""
        before = len(self.heard("sync"))
        self.tell("sync")
        until(lambda: len(self.heard("sync")) > before)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()


class Pd(Host):
    def __init__(self, folder, port, patch=None, spies=(), arguments="", source=PATCHES / "pd"):
        require("pd")
        super().__init__()
        folder.mkdir(parents=True, exist_ok=True)
        for sample in source.glob("*.wav"):
            shutil.copy(sample, folder)
        for path in source.glob("*.pd"):
            text = path.read_text().replace(str(PORT), str(port))
            text = text.replace(" dac~;", " ear~;").replace(" noteout;", " s noteout;")
            (folder / path.name).write_text(text.replace(r"\$0", "0") if path.stem == patch else text)
        (folder / "ear~.pd").write_text(pd_text(Canvas("", "[inlet~] -> [throw~ ear]\n[inlet~]")))
        with socket.create_server((LOOPBACK, 0)) as server:
            (folder / "test.pd").write_text(_pd_harness(server.getsockname()[1], patch, spies, arguments))
            self._console = folder / "console.txt"
            flags = f"-nogui -noaudio -nomidi -noprefs -nrt -stderr -r {PD_RATE} -open".split()
            with self._console.open("w") as console:
                self._process = subprocess.Popen(["pd", *flags, folder / "test.pd"], stderr=console)
            server.settimeout(TIMEOUT_SECONDS)
            self._link, _ = server.accept()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self._link.makefile(encoding="utf-8") as lines:
            for line in lines:
                words = re.findall(r"(?:\\.|\S)+", line.removesuffix(";\n"))
                stamp, name, *atoms = (atom(word.replace("\\", "")) for word in words)
                self.keep(name, stamp, atoms)

    def tell(self, name, *atoms):
        words = (str(word).replace(" ", "\\ ") for word in (name, *(atoms or BANG)))
        self._link.sendall((" ".join(words) + ";\n").encode())

    def sound(self):
        """The next 93 ms at the left loudspeaker."""
        return self._numbers("snapshot")

    def array(self, name):
        return self._numbers("dump", name)

    def _numbers(self, *request):
        before = len(self.heard("numbers"))
        self.tell(*request)
        return np.array(until(lambda: self.heard("numbers")[before:], request)[0], float)

    @property
    def console(self):
        """Pd's complaints, but for the one that a busy machine causes."""
        return re.sub(r".*blocked \d+ msec\n", "", self._console.read_text())

    def close(self):
        self._process.kill()
        self._process.wait()
        self._link.close()


def _pd_harness(port, patch, spies, arguments):
    canvas = Canvas(
        "",
        f"""
        [r report] -> order=[t l b] -> stamp=[list prepend] -> [list prepend send] -> [list trim] -> tcp=[netsend]
        order:1 -> 1:clock=[timer] -> 1:stamp
        [loadbang] -> [connect {LOOPBACK} {port}( -> tcp
        tcp:1 -> [list] -> told=[t l l] -> [list split 1]:1 -> [list trim] -> to=[s]
        told:1 -> [list split 1] -> [symbol] -> 1:to
        ask=[r snapshot] -> write=[tabwrite~ tape]
        [catch~ ear] -> write
        ask -> [del 100] -> [tape( -> [s dump]
        [r dump] -> [list] -> name=[t b s] -> get=[array get] -> [list prepend numbers] -> [s report]
        name:1 -> 2:get
        [table tape {_SNAPSHOT}]
        """,
    )
    canvas.write(f"[{patch} {arguments}]" if patch else f"[r wire] -> wire=[notewire {arguments}]")
    for name in (*spies, "sync"):
        canvas.write(f"[r {name}] -> [list prepend {name}] -> [s report]")
    for outlet, name in enumerate(() if patch else OUTLETS):
        canvas.write(f"wire:{outlet} -> [list prepend {name}] -> [s report]")
    return pd_text(canvas)
