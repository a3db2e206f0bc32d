"""What a band makes of a stage with a loudspeaker."""

import numpy as np

from lab.bench.stage.loop import close_loop
from lab.bench.stage.rooms import cross, modelled_room
from lab.bench.stage.transcribing import line_up
from notewire.band.band import Band
from notewire.band.sink import Sink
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
        guitar = load_preset("guitar")
        band.players["player0"].take_up(guitar, guitar.engine(RATE))
        band.rewire()
        sink.activation = 0.0
        band.hear(rows[:channels, 5 * RATE :])
        loudest.append(sink.activation)
    assert loudest[1] < 0.1 * loudest[0]
