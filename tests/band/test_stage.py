"""What a band makes of a stage with a loudspeaker."""

import numpy as np
import pytest

from lab.bench.stage.accuracy import gain_on_random_wiring
from lab.bench.stage.loop import close_loop
from lab.bench.stage.material import Performance, StageMaterial
from lab.bench.stage.transcribing import band_notes, line_up
from lab.synth.rooms import cross, modelled_room
from lab.synth.signals import place
from notewire.band.band import Band
from notewire.band.change import Change, PlayerChange
from notewire.band.sink import Sink
from notewire.core.notes import Note
from notewire.presets import load_preset
from support.sounds import play

RATE = 16000
TUNE = [(0.3 + 0.45 * i, 0.4, pitch) for i, pitch in enumerate((60, 64, 62, 65, 57, 60, 55, 64, 59, 60))]
_rng = np.random.default_rng(0)
ROOM = 0.8 * cross(np.eye(1, RATE * 3 // 4, dtype=np.float32)[0], modelled_room(_rng, RATE), RATE, _rng, changing=0)


def test_a_harmoniser_runs_away_without_its_feed_and_falls_silent_with_it():
    playing = play(TUNE, 8)
    assert close_loop(playing, ROOM, RATE, with_feed=False)[-1].time > 7.5
    notes = close_loop(playing, ROOM, RATE, with_feed=True)
    learned = 2.4  # seconds
    assert [note.pitch for note in notes if note.time > learned] == [pitch for at, _, pitch in TUNE if at > learned]


class Loudest(Sink):
    activation = 0.0

    def send(self, player, address, args):
        if address == "/activations":
            self.activation = max(self.activation, args.max())


def test_activations_are_clean_of_a_new_note_and_stay_so_after_a_change_of_preset():
    feed = play([*TUNE, (5.2, 0.4, 70)], 6)
    rows, loudest = np.stack([np.convolve(feed, ROOM[:2000].astype(np.float32))[: len(feed)], feed]), []
    for channels in (1, 2):
        band = Band(*line_up(["piano"], channels), RATE, sink := Loudest())
        band.hear(rows[:channels, : 5 * RATE])
        band.apply(band.prepare(Change({"player0": PlayerChange(load_preset("guitar"))})))
        sink.activation = 0.0
        band.hear(rows[:channels, 5 * RATE :])
        loudest.append(sink.activation)
    assert loudest[1] < 0.1 * loudest[0]


def tune(seed, seconds=8):
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.uniform(0.12, 0.3, 8 * seconds))
    notes = [(float(onset), 0.3, int(rng.integers(52, 76))) for onset in onsets[onsets < seconds - 0.3]]
    audio = play(notes, seconds) + rng.normal(0, 1e-4, seconds * RATE).astype(np.float32)
    return Performance(audio, [Note(onset, onset + length, pitch, 80, 0) for onset, length, pitch in notes])


@pytest.mark.parametrize("seed", range(8))
def test_removal_costs_nothing_on_a_random_wiring(seed):
    material = StageMaterial([tune(1)], [], [tune(2).audio], [], [modelled_room(np.random.default_rng(seed), RATE)])
    assert gain_on_random_wiring(material, seed, clips=1) > -1


def test_loudspeakers_that_are_turned_down_give_no_wrong_note():
    feed = play([(0.3 * i, 0.9, 50 + 7 * i % 24) for i in range(16)] + [(5.0, 2, 60), (5.0, 2, 67)], 7)
    bleed = np.convolve(feed, ROOM[:2000].astype(np.float32))[: len(feed)]
    bleed[round(5.5 * RATE) :] *= 0.25
    (notes,) = band_notes(np.stack([bleed, feed]), ["piano"], RATE)
    assert notes and not [note for note in notes if note.onset > 5]


def late_notes(rows, preset, rate):
    return [note for note in band_notes(np.array(rows, np.float32), [preset], rate)[0] if note.onset > 4]


def test_drums_in_the_loudspeakers_give_hardly_a_hit_and_a_soft_stroke_is_kept():
    rate, rng = 22050, np.random.default_rng(0)
    feed, own = np.zeros((2, 8 * rate), np.float32)

    def stroke():
        snare = np.convolve(rng.normal(0, 0.1, rate // 5), [0.6, 0.4], "same")
        return snare * np.exp(-np.arange(rate // 5) / (0.03 * rate))

    for time in np.arange(0.2, 7.5, 0.5):
        place(feed, stroke(), round(time * rate))
    place(own, 0.2 * stroke(), round(6.5 * rate))
    microphone = own + 0.5 * cross(feed, modelled_room(rng, rate, 0.4), rate, rng) + rng.normal(0, 3e-5, len(feed))
    assert len(late_notes([microphone], "drums", rate)) > 6
    onsets = {round(note.onset, 1) for note in late_notes([microphone, feed], "drums", rate)}
    assert 6.5 in onsets and len(onsets - {6.5}) <= 1


@pytest.mark.parametrize("preset", ["voice", "lin2014", "dessein2010"])
def test_presets_with_no_spectrum_to_suppress_in_look_past_the_echo_too(preset):
    feed = play([(0.2 + 0.5 * i, 0.4, 55 + 5 * i % 12) for i in range(13)], 8)
    own = play([(7.0, 0.7, 64)], 8)
    microphone = own + cross(feed, modelled_room(np.random.default_rng(0), RATE, 0.3), RATE, np.random.default_rng(0))
    assert len(late_notes([microphone], preset, RATE)) > 4
    notes = late_notes([microphone, feed], preset, RATE)
    assert min(note.onset for note in notes) > 6.9 and 64 in [note.pitch for note in notes]
