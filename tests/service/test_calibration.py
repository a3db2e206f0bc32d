"""Calibration on the real daemon."""

from dataclasses import replace

import numpy as np
import pytest

from lab.harness.daemon import TIMEOUT_SECONDS, Daemon
from notewire.core.folders import user_file
from notewire.core.notes import NoteSample
from notewire.core.templates import Templates
from notewire.learn import learn_templates
from notewire.learn.guided import fill_gaps
from notewire.presets import load_preset
from notewire.service.sessions import calibration
from notewire_client import Calibration, Client, ClientError, Loaded, NoteOn, RefusedError, Rejected, Saved
from support.daemon import recording
from support.pulse import Pulse
from support.sounds import struck


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def daemon(home, tmp_path_factory):
    """It hears middle C after every two seconds of silence."""
    played = recording(tmp_path_factory.mktemp("played"), [(2.0, 0.7, 60)], 2.7)
    with Daemon("--input", played, "--loop", env={"NOTEWIRE_HOME": str(home)}) as running:
        yield running


@pytest.fixture
def client(daemon):
    with Client(port=daemon.port, streams=["notes"], timeout=TIMEOUT_SECONDS) as linked:
        linked.load_preset("piano")
        linked.set("low", 60)
        linked.set("high", 63)
        list(linked.events(seconds=0))
        yield linked
        linked.cancel_calibration()


def reach(client, *wanted):
    """All events up to the calibration's step that begins with `wanted`."""
    events = []
    for event in client.events(seconds=2 * TIMEOUT_SECONDS):
        events.append(event)
        if isinstance(event, Calibration) and (event.state, event.pitch)[: len(wanted)] == wanted:
            return events
    raise AssertionError(f"no {wanted} in {[e for e in events if isinstance(e, (Calibration, Rejected))]}")


def test_a_player_at_a_capture_device_calibrates_and_is_then_heard(tmp_path):
    with (
        Pulse() as pulse,
        Daemon("--input", "pulse", "--set", "low=60", "--set", "high=63", env=pulse.env) as daemon,
        Client(port=daemon.port, streams=["notes"], timeout=TIMEOUT_SECONDS) as client,
    ):

        def play(pitch):
            pulse.play(recording(tmp_path, [(0.1, 0.8, pitch)], 1.0, name=f"{pitch}.wav")).wait()

        def play_until(pitch, kind):
            """A loaded machine may drop a block, which voids that stroke."""
            for _ in range(10):
                play(pitch)
                for event in client.events(kind, seconds=3):
                    return event

        client.calibrate("Hall 2")
        reach(client, "listening", 60)
        assert play_until(62, Rejected) == Rejected(60, "That was D4: play C4.")
        assert play_until(60, Calibration) == Calibration("listening", 63, 1, 2)
        assert play_until(63, Calibration) == Calibration("saving", 0, 2, 2)
        events = [event for event in reach(client, "done") if isinstance(event, (Loaded, Saved))]
        assert events == [Loaded("templates", "Hall 2"), Saved("templates", "Hall 2")]
        list(client.events(seconds=0))
        assert play_until(61, NoteOn).pitch == 61
    saved = Templates.load(user_file("Hall 2", ".npz"), notes=True)
    assert [note.pitch for note in saved.notes] == [60, 63] and len(saved.keys) == 88
    assert np.abs(saved.notes[0].audio).max() == pytest.approx(np.abs(struck(60)).max(), rel=0.1)


def test_what_was_played_survives_a_failed_save_and_the_swap_costs_no_frame(daemon, client, home):
    (blocked := home / "blocked.npz").mkdir()
    client.calibrate("blocked")
    reach(client, "listening", 63)
    with pytest.raises(ClientError, match="could not be saved"):
        client.finish_calibration()
    assert any(isinstance(event, Rejected) and "Cannot write" in event.reason for event in reach(client, "failed"))
    blocked.rmdir()
    dropped, since = daemon.out.got("/status")[-1][3], daemon.out.mark()
    client.finish_calibration()
    assert [note.pitch for note in Templates.load(blocked, notes=True).notes] == [60]
    assert daemon.out.ask("/templates") == ["blocked"]
    assert daemon.out.wait("/status", since=daemon.out.mark())[3] == dropped
    assert daemon.out.got("/pitches", since=since) == []


def test_cancelling_leaves_the_saved_templates_and_those_in_use_alone(daemon, client, home):
    (home / "kept.npz").write_bytes(b"last night's")
    client.calibrate("kept")
    reach(client, "listening", 63)
    client.cancel_calibration()
    assert reach(client, "cancelled")[-1] == Calibration("cancelled", 0, 1, 2)
    with pytest.raises(RefusedError, match="No calibration"):
        client.finish_calibration()
    assert (home / "kept.npz").read_bytes() == b"last night's"
    assert daemon.out.ask("/templates") == ["piano"]


@pytest.mark.parametrize(
    ("name", "step", "reason"), [("../hall", 3, "not a name"), ("Piano", 3, "uses itself"), ("hall", 0, "step")]
)
def test_a_bad_start_is_refused_before_a_key_is_played(client, name, step, reason):
    with pytest.raises(RefusedError, match=reason):
        client.calibrate(name, step)


def test_a_running_calibration_is_shown_to_newcomers_and_not_restarted_or_displaced(daemon, client):
    client.calibrate("first", 1)
    client.calibrate("first", 1)
    with pytest.raises(RefusedError, match='"first" is being calibrated'):
        client.calibrate("second")
    with Client(port=daemon.port) as late:
        assert next(late.events(Calibration, seconds=TIMEOUT_SECONDS)).total == 4


def test_changing_the_preset_ends_it_and_one_without_templates_is_refused(client):
    client.calibrate("hall")
    client.load_preset("lin2014")
    assert Rejected(0, "The preset was changed during the calibration: start again.") in reach(client, "failed")
    with pytest.raises(RefusedError, match="uses no templates"):
        client.calibrate("hall")


def test_the_keys_asked_for_lie_in_the_presets_range_unless_low_is_set():
    engine_config = load_preset("strings")
    low, high = calibration.compass(engine_config)
    assert engine_config.templates.keys[0] <= low < high <= engine_config.templates.keys[-1]
    assert calibration.compass(load_preset("strings", {"low": 23, "high": 80})) == (23, 80)


@pytest.mark.parametrize("preset", ["piano", "dessein2010"])
def test_keys_far_from_any_that_was_played_keep_their_old_templates(preset):
    engine_config = load_preset(preset)
    before = engine_config.templates
    learned = learn_templates(
        [NoteSample(pitch, struck(pitch), 16000) for pitch in (48, 72)], engine_config, source="Two"
    )
    merged = fill_gaps(learned, replace(before, source="Old"))
    np.testing.assert_array_equal(merged.pitches, before.pitches)
    for key, origin in ((21, before), (44, learned), (52, learned), (53, before), (68, learned), (108, before)):
        np.testing.assert_array_equal(merged.spectra[merged.pitches == key], origin.spectra[origin.pitches == key])
    assert merged.source == "Two. Other keys: Old" and len(merged.notes) == 2
