"""The control panel with the real daemon: Pd's in real Pd, and Max's in the model."""

import pytest

from lab.patches.faces import MaxFace, PdFace
from lab.patches.pd_file import ASKED, LIT
from notewire.instruments.presets import load_preset
from support.daemon import Daemon, recording, until
from support.hosts import Pd
from support.max_model import Max
from support.peers import Peer

PARAMS = load_preset().params
SHOWN = [*PARAMS, "link", "state", "preset", "message", "stage", "total", "reason", "latency-label", "beta-label"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def daemon(home):
    with Daemon(
        "--input", recording(home, [(0.1, 0.6, 69)], 1.0), "--loop", env={"NOTEWIRE_HOME": str(home)}
    ) as daemon:
        yield daemon


@pytest.mark.parametrize(("host", "face"), [(Pd, PdFace), (Max, MaxFace)])
def test_a_soundcheck_from_the_panel(host, face, daemon, home, tmp_path):
    spies = [*(f"0-show-{name}" for name in SHOWN), "0-asked", "0-note", "0-key-69", "0-bars"]
    daemon.out.ask("/preset/load", "piano", answer="/preset")
    since = daemon.out.mark()
    with Peer() as elsewhere, host(tmp_path, daemon.port, "notewire-panel", spies) as panel:

        def shows(name, value):
            last = [pytest.approx(value)]
            until(lambda: [m[-1] for m in panel.heard(f"0-show-{name}")][-1:] == last, (name, value))

        def looks(name, style):
            until(lambda: " ".join(map(str, panel.heard(f"0-show-{name}-label")[-1])).replace(".0", ".") == style)

        for name, value in {"link": 1, "state": "running", "preset": "piano", **PARAMS}.items():
            shows(name, value)
        if host is Pd:
            panel.wait("0-key-69", "color", LIT)
            until(lambda: (curve := panel.array("0-curve")).max() > 0.3 and curve.argmax() // 4 == 69 - 21)
        else:
            panel.wait("kslider", 69)
            until(lambda: any(bar == 69 - 20 and height > 0.3 for _, bar, height in panel.heard("0-bars")))

        for name, given, taken in (("threshold", 0.625, 0.625), ("iterations", 7.6, 8), ("adapt", 0.9, 1)):
            panel.tell(f"0-{name}", given)
            daemon.out.wait(f"/param/{name}", taken, since=since)
            shows(name, taken)
        panel.tell("0-solver-hellinger")
        shows("solver", "hellinger")

        before = len(panel.heard("0-show-threshold"))
        panel.tell("0-threshold", 5)
        until(lambda: "threshold must be" in str(panel.heard("0-show-message")[-1]))
        assert until(lambda: panel.heard("0-show-threshold")[before:]) == [["set", 0.625]]

        panel.tell("0-config", "symbol", host.__name__)
        shows("message", "Saved.")
        assert "threshold: 0.625" in (home / f"{host.__name__}.yaml").read_text()

        before = len(panel.heard("0-show-preset"))
        panel.tell("0-preset", "symbol", "pianno")
        assert until(lambda: panel.heard("0-show-preset")[before:]) == [["set", "piano"]]

        looks("latency", face.bright)
        panel.tell("0-preset", "symbol", "dessein2010")
        shows("threshold", load_preset("dessein2010").params["threshold"])
        looks("latency", face.dim)
        looks("beta", face.bright)

        panel.tell("0-every-third")
        panel.wait("0-show-stage", face.caption.split()[0], "noise")
        shows("total", 30)
        panel.tell("0-cancel")
        shows("stage", "cancelled")

        panel.tell("0-port", elsewhere.port)
        until(lambda: elsewhere.client)
        shows("link", 0)
        shows("state", "no-daemon")
        until(lambda: not [note for note in panel.heard("0-note") if note[0] == 69][-1][1], "A4 to end")
        elsewhere.send("learn/state", "listening", 69, 16, 30)
        elsewhere.send("learn/rejected", 69, "That was C4: play A4.")
        shows("reason", "That was C4: play A4.")
        assert panel.heard("0-asked")[-1] == [69]
        if host is Pd:
            assert panel.heard("0-key-69")[-1][1] == ASKED
            assert panel.console.count("\n") == 2  # the two refusals
