"""The control panel with the real daemon: Pd's in real Pd, and Max's in the model."""

import pytest

from lab.patches.faces import MaxFace, PdFace
from notewire.folders import user_folder
from notewire.presets import load_preset
from support.daemon import Daemon, recording, until
from support.hosts import Pd
from support.max_model import Max

PARAMS = load_preset().params
SHOWN = [*PARAMS, *["link", "state", "preset", "templates", "message", "stage", "total", "latency-label", "beta-label"]]


@pytest.mark.parametrize(("host", "face"), [(Pd, PdFace), (Max, MaxFace)])
def test_a_soundcheck_from_the_panel(host, face, tmp_path):
    spies = [*(f"0-show-{name}" for name in SHOWN), "0-asked", "0-key-69", "0-bars"]
    flags = "--input", recording(tmp_path, [(0.1, 0.6, 69)], 1.0), "--loop"
    with Daemon(*flags) as daemon, host(tmp_path, daemon.port, "notewire-panel", spies) as panel:

        def shows(name, value):
            last = [pytest.approx(value)]
            until(lambda: [m[-1] for m in panel.heard(f"0-show-{name}")][-1:] == last, (name, value))

        def looks(name, style):
            until(lambda: " ".join(map(str, panel.heard(f"0-show-{name}-label")[-1])).replace(".0", ".") == style)

        for name, value in {"link": 1, "state": "running", "preset": "piano", **PARAMS}.items():
            shows(name, value)
        if host is Pd:
            panel.wait("0-key-69", "color", "#20b060")
            until(lambda: (curve := panel.array("0-curve")).max() > 0.3 and curve.argmax() // 4 == 69 - 21)
        else:
            panel.wait("kslider", 69)
            until(lambda: any(bar == 69 - 20 and height > 0.3 for _, bar, height in panel.heard("0-bars")))

        for name, given, taken in (("threshold", 0.625, 0.625), ("iterations", 7.6, 8), ("adapt", 0.9, 1)):
            panel.tell(f"0-{name}", given)
            daemon.out.wait(f"/param/{name}", taken)
            shows(name, taken)
        panel.tell("0-solver-hellinger")
        shows("solver", "hellinger")

        before = len(panel.heard("0-show-threshold"))
        panel.tell("0-threshold", 5)
        until(lambda: "threshold must be" in str(panel.heard("0-show-message")[-1]))
        assert until(lambda: panel.heard("0-show-threshold")[before:]) == [["set", 0.625]]

        panel.tell("0-config", "symbol", "tonight")
        shows("message", "Saved.")
        assert "threshold: 0.625" in (user_folder() / "tonight.yaml").read_text()

        looks("latency", face.bright)
        panel.tell("0-preset", "symbol", "dessein2010")
        shows("threshold", load_preset("dessein2010").params["threshold"])
        looks("latency", face.dim)
        looks("beta", face.bright)

        panel.tell("0-every-third")
        shows("stage", "listening")
        first = until(lambda: panel.heard("0-asked")[-1][0])
        panel.tell("0-skip")
        until(lambda: panel.heard("0-asked")[-1][0] not in (0, first))
        panel.tell("0-cancel")
        shows("stage", "cancelled")

        daemon.stop()
        shows("link", 0)
        shows("state", "no-daemon")
