"""A real daemon on real audio servers that fail. `python -m lab daemon faults` times its recovery."""

import signal
import time

import numpy as np
import pytest
import soundfile

from lab.harness.daemon import Daemon, until
from lab.harness.processes import children_of, is_running
from support.bowed import Bowed, bow
from support.daemon import assert_paired
from support.pulse import Jack, Pulse

RATE = 44100


def recovers(daemon):
    """Waits for frames, and for a status that has no complaint about the device."""
    mark = daemon.out.mark()
    until(lambda: len(daemon.out.got("/activations", since=mark)) > 20, "capture to resume")
    until(lambda: daemon.out.got("/status")[-1][0] not in ("stalled", "no-device"))


@pytest.fixture(scope="module")
def rig():
    """The daemon starts first, while the server is absent. It listens to the second of two channels."""
    pulse = Pulse(RATE, channels=2)
    try:
        with Daemon("--input", "pulse", "--channel", 2, "--preset", "lin2014", env=pulse.env) as daemon:
            daemon.out.wait("/status", "no-device")
            daemon.wait_log('no-device: There is no input device "pulse" yet')
            pulse.start()
            recovers(daemon)
            yield pulse, daemon
            assert daemon.stop() == 0
            daemon.out.wait("/status", "stopped")
            assert_paired(daemon.out.got("/note"))
    finally:
        pulse.close()


@pytest.fixture(scope="module")
def tone():
    return np.tile(bow([Bowed(0.0, 5, 69, depth=0)], 4, RATE)[RATE:], 10)


@pytest.fixture
def play(rig, tmp_path):
    """Plays on the second channel, with a decoy on the first."""
    players = []

    def play(audio):
        decoy = 0.1 * np.sin(2 * np.pi * 311.1 * np.arange(len(audio)) / RATE)
        soundfile.write(path := tmp_path / f"{len(players)}.wav", np.c_[decoy, audio], RATE, subtype="FLOAT")
        mark = rig[1].out.mark()
        players.append(rig[0].play(path))
        return mark

    yield play
    for player in players:
        player.kill()
    until(lambda: rig[1].out.got("/held")[-1] == [])


def test_all_zero_input_is_named(rig):
    _, daemon = rig
    assert daemon.out.wait("/status", "silent", -120.0)
    daemon.wait_log("microphone permission")


def test_clipping_is_named(rig, play, tone):
    _, daemon = rig
    assert daemon.out.wait("/status", "clipping", since=play((50 * tone).clip(-1, 1)))[1] == pytest.approx(0, abs=0.1)
    daemon.wait_log("The input is clipping")


def test_nan_and_infinite_samples_poison_nothing(rig, play, tone):
    _, daemon = rig
    mark = play(np.r_[np.tile([np.nan, np.inf, -np.inf, 1e38], RATE // 8), tone])
    daemon.out.wait("/held", 69, since=mark)
    daemon.wait_log("NaN or infinite")
    assert all(np.isfinite(value) for m in daemon.out.messages[mark:] for value in m.args if isinstance(value, float))


def test_panic_ends_a_note_that_still_sounds(rig, play, tone):
    _, daemon = rig
    daemon.out.wait("/held", 69, since=play(tone))
    daemon.out.wait("/note", 69, 0, since=daemon.out.send("/panic"))


def test_a_daemon_that_was_held_up_drops_the_oldest_audio_and_counts_it(rig):
    _, daemon = rig
    before = daemon.out.got("/status")[-1][3]
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(1.5)
    mark, resumed = daemon.out.mark(), time.perf_counter()
    daemon.process.send_signal(signal.SIGCONT)
    until(lambda: daemon.out.got("/status")[-1][3] >= before + 100, "the count of dropped blocks")
    assert daemon.out.got("/status", "overload", since=mark)
    assert len(daemon.out.got("/activations", since=mark)) < 100 * (time.perf_counter() - resumed) + 60


@pytest.mark.parametrize(("fail", "state", "mend"), [("freeze", "stalled", "thaw"), ("kill", "no-device", "start")])
def test_when_pulseaudio_fails_notes_end_and_capture_resumes(rig, play, tone, fail, state, mend):
    pulse, daemon = rig
    daemon.out.wait("/held", 69, since=play(tone))
    (child,), mark = children_of(daemon.process.pid), daemon.out.mark()
    getattr(pulse, fail)()
    daemon.out.wait("/status", state, since=mark)
    until(lambda: not is_running(child), "the capture process to be replaced")
    assert daemon.out.got("/note", 69, 0, since=mark) and daemon.out.got("/held")[-1] == []
    assert daemon.out.ask("/param/gain") == [0.0]
    getattr(pulse, mend)()
    recovers(daemon)
    daemon.out.wait("/held", 69, since=play(tone) if fail == "kill" else daemon.out.mark())


def test_jack_may_be_absent_frozen_or_killed_and_a_killed_daemon_leaves_no_orphan():
    jack = Jack()
    try:
        with Daemon("--input", "system", "--preset", "dessein2010", "--set", "iterations=2", env=jack.env) as daemon:
            daemon.out.wait("/status", "no-device")
            jack.start()
            for fail, mend in ((jack.freeze, jack.thaw), (jack.kill, jack.start), (jack.freeze, None)):
                recovers(daemon)
                (child,), mark = children_of(daemon.process.pid), daemon.out.mark()
                fail()
                until(lambda: {"stalled", "no-device"} & {s[0] for s in daemon.out.got("/status", since=mark)})  # noqa: B023
                if mend is None:
                    daemon.process.kill()
                if mend == jack.thaw:
                    time.sleep(1.5)
                    assert is_running(child)  # killing it would hold up the server once it thaws
                else:
                    until(lambda: not is_running(child), "the capture process to end")  # noqa: B023
                if mend is not None:
                    mend()
    finally:
        jack.close()
