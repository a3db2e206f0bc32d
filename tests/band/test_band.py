"""A band driven from arrays, as `serve` and `transcribe` both drive it."""

import numpy as np
import pytest

from lab.harness.measuring import transcribe as engine_notes
from notewire.band import adapter
from notewire.band.band import Band
from notewire.band.change import Change, PlayerChange
from notewire.band.sink import Sink
from notewire.band.transcript import transcribe
from notewire.io.config import load_settings
from support.bowed import Bowed, bow
from support.sounds import play

RATE = 16000
KEYS = play([(0.1, 0.4, 60), (0.1, 0.4, 64), (0.7, 0.4, 55)], 1.3)
VIOLIN = bow([Bowed(0.3, 0.7, 74, depth=0.2)], 1.3, RATE).astype(np.float32)
DUO = ["keys:1", "violin:2:strings"]


class Tape(Sink):
    def __init__(self):
        self.messages, self.events, self.errors = [], [], []

    def send(self, player, address, args):
        self.messages.append((player, address, args))

    def played(self, player, events, bends):
        self.events += [(player, event) for event in events]

    def failed(self, error):
        self.errors.append(error)

    def count(self, player, address):
        return sum(message[:2] == (player, address) for message in self.messages)


def band_of(*assignments, **flags):
    tape = Tape()
    return Band(load_settings(assignments=assignments, **flags).players, (), RATE, tape), tape


def change(band, **what):
    band.apply(band.prepare(Change(**what)))


def notes_of(rows, rate=RATE, size=5000, **flags):
    def read(channels):
        picked = np.stack([rows[(channel or 1) - 1] for channel in channels])
        return (picked[:, start : start + size] for start in range(0, picked.shape[1], size))

    settings = load_settings(**flags)
    return transcribe(settings.players, settings.speakers, read, rate)


def test_players_who_are_stepped_together_each_give_their_own_engines_notes():
    """With another solver, a part of a player's work leaves the chain."""
    rows = [KEYS, VIOLIN, KEYS[::-1].copy(), np.roll(KEYS, 1600)]
    players = ["keys:1", "violin:2:strings", "kit:3:drums", "other:4"]
    assignments = ["other.solver=hellinger", *(f"{player.split(':')[0]}.bleed=0" for player in players)]
    found = notes_of(rows, players=players, assignments=assignments)
    for player, audio in zip(load_settings(players=players, assignments=assignments).players, rows, strict=True):
        alone = engine_notes(player.engine_config, audio, RATE)
        assert [(note.pitch, note.velocity) for note in found[player.name]] == [(n.pitch, n.velocity) for n in alone]
    assert all(found[name] for name in ("keys", "violin", "other"))


@pytest.mark.parametrize(("rate", "size"), [(16000, 5000), (22050, 97)])
def test_a_player_gives_exactly_its_engines_notes_up_to_the_last_sample(rate, size):
    audio = play([(0.1, 0.4, 60), (0.5, 2.0, 67)], 0.9037, rate)
    found = notes_of([audio], rate, size)[""]
    assert found and found == engine_notes(load_settings().engine_config, audio, rate)


def test_without_bleed_each_player_gives_the_notes_that_it_gives_alone():
    together = notes_of([KEYS, VIOLIN], players=DUO, assignments=["bleed=0"])
    assert together["keys"] == notes_of([KEYS])[""] and len(together["keys"]) == 3
    assert together["violin"] == notes_of([VIOLIN], preset="strings")[""] and together["violin"]


def test_two_players_on_one_microphone_do_not_take_each_other_out():
    found = notes_of([KEYS], players=["one:1", "two:1"])
    assert found["one"] == found["two"] == notes_of([KEYS])[""]


def test_best_is_for_the_players_that_have_it():
    found = notes_of([KEYS, VIOLIN], players=DUO, best=True)
    assert [(note.pitch, note.emitted) for note in found["keys"] if note.onset > 0.6] == [(55, 1.3)]
    assert found["violin"][0].pitch == 74 and found["violin"][0].emitted < 0.6


def test_the_clock_runs_on_through_a_preset_change_a_gap_and_a_new_rate():
    band, tape = band_of(preset="guitar")
    band.hear(np.zeros((1, RATE), np.float32))
    change(band, players={"": PlayerChange(load_settings().engine_config)})
    band.skip(2.0)
    band.hear(play([(0.2, 0.3, 60)], 1.0)[None])
    band.change_rate(48000)
    band.hear(play([(0.2, 0.3, 67)], 1.0, 48000)[None])
    onsets = {event.pitch: event.time for _, event in tape.events if event.velocity}
    assert onsets == pytest.approx({60: 3.2, 67: 4.2}, abs=0.02) and band.clock.time == 5


def test_a_player_that_keeps_failing_rests_and_costs_the_other_no_frame(monkeypatch):
    band, tape = band_of("bleed=0", players=DUO)
    audio = np.stack([KEYS, VIOLIN])
    band.hear(audio[:, :9600])
    assert band.players["violin"].held
    monkeypatch.setattr(type(band.players["violin"].engine.decoder), "step", lambda *_: 1 / 0)
    band.hear(audio[:, 9600:])
    assert not band.players["violin"].held and tape.count("violin", "/note") == 2
    assert tape.count("keys", "/activations") == 130 and len(tape.errors) == 2
    monkeypatch.undo()
    band.hear(audio)
    assert tape.count("violin", "/activations") > 100


def test_a_note_ends_on_the_channel_that_it_began_on():
    band, tape = band_of("midi_channel=3")
    band.hear(KEYS[None, :4800])
    change(band, params={"": {"midi_channel": 4}})
    band.hear(KEYS[None, 4800:])
    band.finish()
    assert {(event.pitch, event.channel) for _, event in tape.events} == {(60, 3), (64, 3), (55, 4)}


def test_a_midi_channel_takes_the_place_of_mpe():
    band, tape = band_of("midi_channel=5", preset="strings")
    band.hear(VIOLIN[None])
    assert {args[2] for _, address, args in tape.messages if address in ("/note", "/bend")} == {5}


def test_a_file_adapts_and_does_so_alike_however_it_is_cut(monkeypatch):
    monkeypatch.setattr(adapter, "REFIT", 3.0)
    audio = play([(0.1 + 0.4 * i, 0.35, pitch) for i in range(11) for pitch in (55, 60, 64)], 4.6)[None]
    last = []
    for adapt, size in ((0, 160), (1, 160), (1, 7001)):
        band, tape = band_of(f"adapt={adapt}")
        for start in range(0, audio.shape[1], size):
            band.hear(audio[:, start : start + size])
        last.append([args for _, address, args in tape.messages if address == "/activations"][-30])
    assert np.array_equal(last[1], last[2]) and not np.allclose(last[0], last[1], rtol=0.01)


def test_a_fault_in_adapting_ends_no_note(monkeypatch):
    monkeypatch.setattr(adapter._Fitter, "learn", lambda *_: 1 / 0)
    band, tape = band_of("adapt=1")
    band.hear(play([(0.1, 2, 60)], 1.0)[None])
    assert len(tape.errors) == 1 and list(band.players[""].held) == [60] and tape.count("", "/note") == 1


def test_a_new_engine_hears_what_came_while_it_was_made_and_the_change_keeps_what_was_set_meanwhile():
    audio = play([(0.1, 1.4, 55), (0.5, 1.0, 64), (0.79, 0.5, 70)], 1.3)[None]
    band, tape = band_of()
    band.hear(audio[:, :4800])
    guitar = PlayerChange(load_settings("guitar").engine_config)
    prepared = band.prepare(Change({"": guitar}, asked_at=band.edits))
    change(band, params={"": {"gain": -3}})
    band.hear(audio[:, 4800:12800])
    assert not prepared.caught_up
    prepared.catch_up()
    band.apply(prepared)
    band.hear(audio[:, 12800:])
    assert [event.pitch for _, event in tape.events if event.velocity] == [55, 64, 70]
    assert band.players[""].engine.params["gain"] == -3


def test_two_players_swap_inputs_and_the_loudspeaker_is_taken_out_as_well_as_before():
    feed = np.random.default_rng(0).normal(0, 0.05, 5 * RATE).astype(np.float32)
    stage = np.stack([0.5 * np.roll(feed, 80), 0.4 * np.roll(feed, 200), feed])

    def left_over(moves):
        band = Band(load_settings(players=DUO, assignments=["bleed=0"]).players, (3,), RATE, Tape())
        start = 0
        for end, move in zip((4 * RATE, 9 * RATE // 2), moves, strict=True):
            band.hear(stage[np.subtract(band.microphones.channels, 1), start:end])
            change(band, players=move)
            start = end
        rest = stage[np.subtract(band.microphones.channels, 1), start : start + RATE // 5]
        cleaned = np.hstack([band.microphones.clean(hop).copy() for hop in band.microphones.cut(rest)])
        return np.array([cleaned[band.microphones.row(channel)].std() for channel in (1, 2)])

    swapped = left_over([{"keys": PlayerChange(channel=2)}, {"violin": PlayerChange(channel=1)}])
    assert (swapped < 1.1 * left_over([{}, {}])).all() and (swapped < 0.5 * stage[:2].std(axis=1)).all()
