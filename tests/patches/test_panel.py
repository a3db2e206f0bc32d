"""The control panel with the real daemon: Pd's in real Pd, and Max's in the model."""

from functools import partial

import pytest

from lab.harness.daemon import until
from lab.patches.lamp import AMBER, GREEN, RED, UNLIT
from lab.patches.layout import MARGIN
from lab.patches.panel.face import WIDTH
from lab.patches.panel.max_face import MaxFace
from lab.patches.panel.pd_face import PdFace
from notewire.core.folders import user_folder
from notewire.presets import load_preset
from support.hosts import Pd, atom
from support.max_model import Max
from support.peers import Peer
from support.rig import Rig
from support.sounds import play

PARAMS = load_preset().params
SHOWN = [
    *PARAMS,
    "state",
    "input",
    "preset",
    "templates",
    "message",
    "stage",
    "total",
    "reason",
    "latency-label",
    "beta-label",
]
BOTH = pytest.mark.parametrize(("host", "face"), [(Pd, PdFace), (Max, MaxFace)])


def wait_to_show(panel, name, value):
    """Until that is the last value or word that the control was given."""

    def last():
        return [m[-1] for m in panel.heard(f"0-show-{name}") if m[0] in ("set", "label")][-1:]

    until(lambda: last() == [pytest.approx(value)], (name, value))


def wait_for_colour(panel, face, name, colour):
    wanted = [atom(word) for word in face.dialect.paint(colour).split()]
    until(lambda: [m for m in panel.heard(f"0-show-{name}") if m[0] == wanted[0]][-1:] == [wanted], (name, colour))


@BOTH
def test_a_soundcheck_from_the_panel(host, face, tmp_path):
    spies = [*(f"0-show-{name}" for name in SHOWN), "0-asked", "0-note", "0-key-69", "0-bars"]
    with Rig() as rig, Peer() as elsewhere, host(tmp_path, rig.out.daemon_port, "notewire-panel", spies) as panel:
        shows = partial(wait_to_show, panel)

        def looks(name, style):
            until(lambda: " ".join(map(str, panel.heard(f"0-show-{name}-label")[-1])).replace(".0", ".") == style)

        for name, value in {"preset": "piano", "input": "test", **PARAMS}.items():
            shows(name, value)
        rig.hear(play([(0.1, 0.6, 69)], 0.3))
        if host is Pd:
            panel.wait("0-key-69", "color", GREEN)
            until(lambda: (curve := panel.array("0-curve")).max() > 0.3 and curve.argmax() // 4 == 69 - 21)
        else:
            panel.wait("kslider", 69)
            until(lambda: any(bar == 69 - 20 and height > 0.3 for _, bar, height in panel.heard("0-bars")))

        shows("state", "running")  # the panel sends no change until it has had a heartbeat
        for name, given, taken in (
            ("threshold", 0.625, 0.625),
            ("iterations", 7.6, 8),
            ("adapt", 0.9, 1),
            ("mute", 1, 1),
        ):
            panel.tell(f"0-{name}", given)
            rig.out.wait(f"/param/{name}", taken)
            shows(name, taken)
        panel.tell("0-solver-hellinger")
        shows("solver", "hellinger")

        before = len(panel.heard("0-show-threshold"))
        panel.tell("0-threshold", 5)
        until(lambda: "threshold must be" in str(panel.heard("0-show-message")[-1]))
        assert until(lambda: panel.heard("0-show-threshold")[before:]) == [["set", 0.625]]

        panel.tell("0-config", "symbol", host.__name__)
        shows("message", "Saved.")
        assert "threshold: 0.625" in (user_folder() / f"{host.__name__}.yaml").read_text()

        before = len(panel.heard("0-show-templates"))
        panel.tell("0-templates", "symbol", "pianno")
        assert until(lambda: panel.heard("0-show-templates")[before:]) == [["set", "piano"]]

        looks("latency", face.bright)
        panel.tell("0-afresh", "symbol", "dessein2010")
        shows("threshold", load_preset("dessein2010").params["threshold"])
        looks("latency", face.dim)
        looks("beta", face.bright)

        panel.tell("0-every-third")
        panel.wait("0-show-stage", face.dialect.caption.split()[0], "noise")
        shows("total", 30)
        panel.tell("0-cancel")
        shows("stage", "cancelled")

        panel.tell("0-port", elsewhere.port)
        until(lambda: len(elsewhere.subscribers) == 2)
        shows("state", "no-answer")
        until(lambda: not [note for note in panel.heard("0-note") if note[0] == 69][-1][1], "A4 to end")
        elsewhere.send("learn/state", "listening", 69, 16, 30)
        elsewhere.send("learn/rejected", 69, "That was C4: play A4.")
        shows("reason", "That was C4: play A4.")
        assert panel.heard("0-asked")[-1] == [69]
        if host is Pd:
            assert panel.heard("0-key-69")[-1][1] == AMBER
            assert panel.console.count("\n") == 2  # the two refusals


@BOTH
def test_a_show_with_a_band_from_the_panel(host, face, tmp_path):
    shown = {"input": "Scarlett 18i20", "scene": "first set", "recording": "take 1.wav", "player": "keys"}
    shown |= {"chord": "F#:min7", "key": "Eb:maj", "tempo": 97, "removed": 12.5, "channel": 3}
    shown |= {"teaching": "listening", "taught": "big pot", "hits-heard": 1, "hits-wanted": 4, "warning": "Too alike."}
    with Peer() as peer, host(tmp_path, peer.port, "notewire-panel", [f"0-show-{name}" for name in shown]) as panel:
        until(lambda: len(peer.subscribers) == 2)
        for message in (
            ("players", "keys", "violin"),
            ("input", "Scarlett 18i20", 8),
            ("input/speakers", 3, 4),
            ("scene", "first set"),
            ("scenes", "first set", "the encore"),
            ("presets", "piano", "guitar"),
            ("recording", 1, "take 1.wav"),
        ):
            peer.send(*message)
        for message in (
            ("status", "running", -30.0, 0.1, 0),
            ("chord", "F#:min7", 6, 6, 0.5),
            ("key", "Eb:maj", 3, 0.5),
            ("beat", 96.6, 0.5),
            ("bleed", 12.5),
            ("channel", 3),
            ("sounds", "big pot", "click"),
            ("sound/state", "listening", "big pot", 1, 4),
            ("sound/warning", "Too alike."),
        ):
            peer.send(*message, player="keys")
        for name, value in shown.items():
            verb = face.dialect.caption.split()[0] if isinstance(value, str) else "set"
            panel.wait(f"0-show-{name}", verb, value)
        wait_for_colour(panel, face, "recording", RED)
        wait_to_show(panel, "input", "Scarlett 18i20")
        peer.send("recording", 0, "none")
        wait_for_colour(panel, face, "recording", UNLIT)

        def choose(menu, index, item):
            """Pd's menu is an abstraction, with a test of its own."""
            panel.tell(*((f"0-{menu}-chosen", "symbol", item) if host is Pd else (f"0-{menu}-index", index)))

        choose("scene", 1, "the encore")
        choose("preset", 1, "guitar")
        choose("sound", 0, "big pot")
        for control in ("hits 6", "sound-teach", "sound-remove", "seconds 8", "ignore", "tap", "channel 2"):
            panel.tell(*f"0-{control}".split())
        for control in ("record", "stop", "panic", "scene-next", "scene-previous"):
            panel.tell(f"0-{control}")
        for control in ("whole", "rename", "delete"):
            panel.tell(f"0-{control}", "symbol", "old set")
        until(lambda: len(peer.requests()) == 15)
        assert sorted(peer.requests()) == [
            ["/notewire/keys/channel", 2],
            ["/notewire/keys/learn/ignore", 8],
            ["/notewire/keys/preset/switch", "guitar"],
            ["/notewire/keys/sound/remove", "big pot"],
            ["/notewire/keys/sound/teach", "big pot", 6],
            ["/notewire/keys/tap"],
            ["/notewire/panic"],
            ["/notewire/record/start"],
            ["/notewire/record/stop"],
            ["/notewire/scene/delete", "old set"],
            ["/notewire/scene/load", "old set"],
            ["/notewire/scene/next"],
            ["/notewire/scene/previous"],
            ["/notewire/scene/rename", "first set", "old set"],
            ["/notewire/scene/switch", "the encore"],
        ]

        choose("player", 1, "violin")
        for turn, (band, followed) in enumerate(((["bass", "violin"], "violin"), (["bass"], "bass"), ([], ""))):
            panel.sync()
            peer.send("players", *band)
            peer.send("input", f"input {turn}", 2)
            wait_to_show(panel, "input", f"input {turn}")
            wait_to_show(panel, "player", followed or "-")
            root = f"/notewire/{followed}".rstrip("/")
            until(lambda root=root: [f"{root}/subscribe", "music"] in [[m[0], m[-1]] for m in peer.got[-4:]], root)
        peer.send("status", "running", -30.0, 0.1, 0)
        until(lambda: ["/notewire/recording"] in peer.requests(), "the question that follows a new link")
        assert host is Max or panel.console == ""


def test_pds_menu_turns_its_pages_and_gives_the_name_that_is_picked(tmp_path):
    spies = ["scene-chosen", "0-row-2"]
    with Peer() as peer, Pd(tmp_path, peer.port, "notewire-menu", spies, arguments="scene") as menu:
        menu.tell("scene-items", *(f"set {number}" for number in range(18)))
        for step in ("pick 1", "more", "pick 1", "pick 2", "more", "pick 2"):
            menu.tell(*f"0-{step}".split())
        menu.sync()
        assert [chosen[-1] for chosen in menu.heard("scene-chosen")] == ["set 1", "set 17", "set 2"]
        assert [label for _, label in menu.heard("0-row-2")] == ["set 2", "empty", "set 2"]


def test_pds_panel_has_a_tab_for_each_player_and_pads_for_drums(tmp_path):
    spies = ["0-player-tab-1", "0-player-tab-2", "0-pad-1", "0-pad-cover"]
    with Peer() as peer, Pd(tmp_path, peer.port, "notewire-panel", spies) as panel:
        until(lambda: len(peer.subscribers) == 2)
        peer.send("players", "keys", "kit")
        panel.wait("0-player-tab-1", "label", "kit")
        panel.wait("0-player-tab-2", "vis_size", 1, 1)
        first_x = MARGIN + 52
        panel.tell("0-player-click", panel.wait("0-player-tab-1", "pos")[1] - first_x + 5)
        panel.wait("0-player-tab-1", "color", GREEN)
        for message in (("pitches", 36.0, 38.0), ("sounds", "kick", "snare"), ("note", 38, 90, 10, 0.0)):
            peer.send(*message, player="kit")
        panel.wait("0-pad-1", "label", "snare")
        panel.wait("0-pad-1", "color", GREEN)
        panel.wait("0-pad-cover", "vis_size", WIDTH)
        peer.send("sounds", player="kit")
        until(lambda: panel.heard("0-pad-cover")[-1] == ["vis_size", 1, 1], "the keyboard")
        assert panel.console == ""
