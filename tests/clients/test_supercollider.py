"""notewire.scd in real sclang."""

import os
import shutil
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

from lab.harness.daemon import Daemon, free_port, until
from support.daemon import recording
from support.hosts import PATCHES
from support.peers import Peer
from support.tools import require

SCRIPT = """
var connect = "notewire.scd".loadRelative.first;
var watch = { |name, port|
    var say = { |...words| ([name] ++ words).join(" ").postln };
    connect.value(
        port: port,
        onNote: { |...note| say.("note", *note) },
        onBend: { |...bend| say.("bend", *bend) },
        onActivations: { |levels| say.("activations", levels.size) },
        onLink: { |up| say.("link", up) }
    )
};
["example", thisProcess.interpreter.compileFile("example.scd".resolveRelative).class].join(" ").postln;
watch.("peer", %(peer)d);
connect.value(
    port: %(band)d,
    player: \\keys,
    onChord: { |...chord| (["keys chord"] ++ chord).join(" ").postln },
    onKey: { |...key| (["keys key"] ++ key).join(" ").postln },
    onBeat: { |...beat| (["keys beat"] ++ beat).join(" ").postln },
    onBar: { |...bar| (["keys bar"] ++ bar).join(" ").postln },
    onPhrase: { |...phrase| (["keys phrase"] ++ phrase).join(" ").postln },
    onExpression: { |...note| (["keys expression"] ++ note).join(" ").postln },
    onChroma: { |levels| (["keys chroma"] ++ levels).join(" ").postln }
);
connect.value(port: %(others)d, player: \\phrases, onPhrase: {});
connect.value(port: %(others)d, player: \\chroma, onChroma: {});
watch.("daemon", %(daemon)d).command("param/threshold", 0.25);
"""


@contextmanager
def sclang(script):
    """Yields the lines that it prints. It will not run as root, so then it runs as nobody, in a folder of its own."""
    require("sclang")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(PATCHES.parent / "clients" / "supercollider", name, dirs_exist_ok=True))
        (folder / "test.scd").write_text(script)
        user = "nobody" if os.geteuid() == 0 else None
        if user:
            shutil.chown(folder, user)
        env = {"PATH": os.environ["PATH"], "HOME": name, "XDG_RUNTIME_DIR": name, "QT_QPA_PLATFORM": "offscreen"}
        command, lines = ["sclang", "-u", str(free_port()), str(folder / "test.scd")], []
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(command, env=env, user=user, cwd=folder, **pipes) as process:
            threading.Thread(target=lambda: [lines.append(n.strip()) for n in process.stdout], daemon=True).start()
            try:
                yield lines
            finally:
                process.kill()
                print("\n".join(line for line in lines if "activations" not in line))  # shown if the test fails


def test_sclang_hears_the_daemon_sets_a_parameter_and_leaves_no_note_stuck(tmp_path):
    flags = "--input", recording(tmp_path, [(0.1, 1.8, 60)], 2.0), "--loop"
    with (
        Daemon(*flags) as daemon,
        Peer() as peer,
        Peer() as band,
        Peer() as others,
        sclang(SCRIPT % {"peer": peer.port, "band": band.port, "others": others.port, "daemon": daemon.port}) as lines,
    ):

        def said(start):
            return [line.removeprefix(start).split() for line in list(lines) if line.startswith(start)]

        until(lambda: said("daemon note 60 ") and said("daemon activations 88") and said("daemon link true"))
        assert said("example ") == [["class", "Function"]]
        daemon.out.wait("/param/threshold", 0.25)

        for message in (
            ("chord", "G:7/3", 7, 11, 0.5),
            ("key", "Eb:maj", 3, 0.25),
            ("beat", 96.5, 0.75),
            ("bar", 3, 4, 0.5),
            ("phrase", 0, 2.5, 7, 61.5, 80.25),
            ("expression", 60, 0.25, 14.5),
            ("chroma", *(n + 0.5 for n in range(12))),
        ):
            band.send(*message, player="keys")
            assert until(lambda message=message: said(f"keys {message[0]} ")) == [list(map(str, message[1:]))]
        until(lambda: len(others.got) >= 2)
        assert {address: streams for address, *streams in band.got + others.got} == {
            "/notewire/keys/subscribe": ["notes", "music", "expression"],
            "/notewire/phrases/subscribe": ["notes", "music"],
            "/notewire/chroma/subscribe": ["notes", "expression"],
        }
        assert "music" not in peer.got[0]

        for message in (("note", 62, 80, 2, 0.0), ("bend", 62, 0.5, 2, 0.25), ("held",), ("note", 64, 70, 3, 0.0)):
            peer.send(*message)
        daemon.process.kill()
        until(lambda: said("daemon link false") and len(said("peer note ")) == 4)
        assert said("peer note ") == [["62", "80", "2"], ["62", "0", "2"], ["64", "70", "3"], ["64", "0", "3"]]
        assert said("peer bend ") == [["62", "0.5", "2", "0.25"]]
        assert said("daemon note 60 ")[-1] == ["0", "1"]
