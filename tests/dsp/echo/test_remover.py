"""Bleed removal on small modelled stages. What is left is measured against the player's own sound, which is known."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import resample_poly

from lab.bench.stage.wirings import delayed, drifted
from lab.synth.rooms import cross, modelled_room
from lab.synth.signals import at_level
from notewire.dsp.echo.remover import BleedRemover
from support.sounds import play

RATE = 16000


@cache
def music(seed, seconds=10, tuning=440.0, looseness=0.0):
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.uniform(0.08, 0.3, 12 * seconds))
    onsets += np.random.default_rng(0).normal(0, looseness, len(onsets))
    notes = [(onset, 0.4, int(rng.integers(52, 76))) for onset in onsets[onsets < seconds]]
    return play(notes, seconds, tuning=tuning) + rng.normal(0, 1e-4, seconds * RATE).astype(np.float32)


PLAYER, OTHER = music(1), music(2, tuning=447.0)


def through(sound, decibels, seed=0, delay=0.02):
    rng = np.random.default_rng(seed)
    return at_level(cross(sound, modelled_room(rng, RATE), RATE, rng, delay=delay, changing=0), decibels, PLAYER)


def clean(microphones, feeds=(), rate=RATE):
    remover = BleedRemover(rate, microphones=len(microphones), speakers=len(feeds))
    return remover.process(np.array([*microphones, *feeds], np.float32)), remover


def under(sound, reference, start=5, end=None, rate=RATE):
    """By how many decibels `sound` is weaker than `reference`, between two times."""
    part = slice(round(start * rate), end and round(end * rate))
    return 20 * np.log10(reference[part].std() / (sound[part].std() + 1e-12))


@pytest.mark.parametrize("delay", [0.02, 0.3])
def test_a_loudspeaker_is_learned_while_the_player_plays(delay):
    bleed = through(OTHER, -6, delay=delay)
    (cleaned,), remover = clean([PLAYER + bleed], [OTHER])
    assert under(cleaned - PLAYER, bleed) > 12
    assert 0.3 < remover.removed(0) < 2 and remover.state(0) == ("removing", "")


@pytest.mark.parametrize(("rate", "delay"), [(8000, 0.01), (22050, 0.01), (48000, 0.004), (192000, 0.01)])
def test_any_rate(rate, delay):
    feed = resample_poly(OTHER[: 3 * RATE], rate, RATE)
    bleed = 0.5 * np.pad(feed, (round(delay * rate), 0))[: len(feed)]
    (cleaned,), remover = clean([bleed], [feed], rate)
    assert under(cleaned, bleed, 2, rate=rate) > 15 and remover.removed(0) > 6


def test_a_feed_with_no_delay_at_all_is_removed_once_the_player_has_played_something_else():
    feed, player = (resample_poly(sound[: 4 * RATE], 3, 1) for sound in (OTHER, PLAYER))
    player[2 * 48000 :] = 0
    (cleaned,), _ = clean([player + 0.5 * feed], [feed], 48000)
    assert under(cleaned, 0.5 * feed, 3, rate=48000) > 15


@pytest.mark.parametrize("late", [0, 0.006, 0.05])
def test_a_feed_that_is_only_the_player_changes_no_bit_and_says_why(late):
    feed = delayed(PLAYER, late)
    microphone = (PLAYER + through(feed, -12, delay=0.005))[: 4 * RATE]
    (cleaned,), remover = clean([microphone], [3 * feed[: 4 * RATE]])
    assert np.array_equal(cleaned, microphone)
    assert remover.state(0).word == "bypassed" and "own sound" in remover.state(0).reason


@pytest.mark.parametrize("late", [0, 0.012])
def test_a_track_is_removed_from_a_feed_that_holds_the_player_too(late):
    feed = OTHER + delayed(PLAYER, late)
    bleed = through(feed, -6, delay=0.005)
    (cleaned,), _ = clean([PLAYER + bleed], [feed])
    assert under(cleaned - PLAYER, bleed) > 9


@pytest.mark.parametrize("ppm", [100, -100])
def test_loudspeakers_on_another_clock_are_followed(ppm):
    bleed = through(drifted(OTHER, ppm), -6)
    (cleaned,), _ = clean([PLAYER + bleed], [OTHER])
    assert under(cleaned - PLAYER, bleed, 7) > 12


@pytest.mark.parametrize(("rate", "lag"), [(48000, 0), (48000, 42), (22050, 20)], ids=["crosstalk", "30 cm", "22 kHz"])
def test_microphones_that_are_very_near_are_taken_out_of_each_other(rate, lag):
    players = [resample_poly(sound[: 6 * RATE], rate, RATE) for sound in (PLAYER, OTHER)]
    bleeds = [0.18 * np.roll(player, lag) for player in players[::-1]]
    cleaned, _ = clean(np.add(players, bleeds), rate=rate)
    assert all(under(left, bleed, 4, rate=rate) > 10 for left, bleed in zip(cleaned - players, bleeds, strict=True))


def test_one_signal_on_two_inputs_stays_in_both():
    rows = np.stack([PLAYER, 0.5 * PLAYER])[:, : 3 * RATE]
    assert np.array_equal(clean(rows)[0], rows)


def test_the_output_never_depends_on_later_input():
    rows = np.stack([PLAYER + through(OTHER, -6), OTHER])[:, : 2 * RATE]
    changed = rows.copy()
    changed[:, -37:] = 0.5
    (before,), (after,) = clean(rows[:1], rows[1:])[0], clean(changed[:1], changed[1:])[0]
    assert np.array_equal(before[:-37], after[:-37]) and not np.array_equal(before, rows[0])


def test_a_stereo_feed_with_nearly_equal_sides():
    left, right = OTHER + 0.03 * music(3), OTHER - 0.03 * music(3)
    bleed = through(left, -9, 1, delay=0.03) + through(right, -9, 2, delay=0.012)
    (cleaned,), _ = clean([PLAYER + bleed], [left, right])
    assert under(cleaned - PLAYER, bleed) > 12


def test_a_silent_feed_changes_no_bit():
    (cleaned,), remover = clean([PLAYER], [0 * PLAYER] * 2)
    assert np.array_equal(cleaned, PLAYER) and remover.removed(0) == 0 and remover.residual(0) is None
    assert remover.state(0) == ("idle", "")


@pytest.mark.parametrize("feed", [OTHER, np.random.default_rng(0).normal(0, 0.1, len(PLAYER))], ids=["music", "noise"])
def test_an_unrelated_feed_leaves_the_player_alone(feed):
    (cleaned,), _ = clean([PLAYER], [feed])
    assert under(cleaned - PLAYER, PLAYER, 0) > 25


def test_a_feed_that_is_never_heard_is_given_up():
    (cleaned,), remover = clean([music(1, 14)], [music(2, 14, tuning=447.0)])
    assert np.array_equal(cleaned[-RATE:], music(1, 14)[-RATE:]) and remover.state(0).word == "idle"


def test_two_players_are_taken_out_of_each_other_whatever_their_gains():
    bleeds = through(OTHER, -10, 1, delay=0.005), through(PLAYER, -10, 2)
    cleaned, _ = clean([PLAYER + bleeds[0], 10 * (OTHER + bleeds[1])])
    assert under(cleaned[0] - PLAYER, bleeds[0]) > 9 and under(cleaned[1] / 10 - OTHER, bleeds[1]) > 9


def test_microphones_that_share_only_a_loudspeaker_keep_few_paths_between_them():
    feed = music(9, 16)
    microphones = [music(n, 16) + through(feed, -3, seed=n, delay=0.015 + 0.006 * n) for n in range(4)]
    remover = clean(microphones, [feed])[1]
    sources = [source for microphone in remover._microphones for source in microphone.paths]
    assert sources.count(4) == 4 and len(sources) <= 4 + 2  # eight between them are opened


def test_microphones_that_are_switched_on_at_once_do_not_take_that_step_for_a_path():
    hiss = np.random.default_rng(0).normal(0, 1e-3, (4, 2 * RATE))
    _, remover = clean(list(np.pad(hiss + np.array([[0.05], [0.01], [0.2], [0.003]]), ((0, 0), (RATE + 300, 0)))))
    assert [remover.state(microphone)[0] for microphone in range(4)] == ["idle"] * 4


def test_a_player_alone_with_seven_open_microphones_keeps_all_their_sound():
    player, hiss = PLAYER[: 6 * RATE], np.random.default_rng(0).normal(0, 1e-4, (7, 6 * RATE))
    others = [through(player, level, seed, 0.004 * (seed + 1)) for seed, level in enumerate(range(-20, 15, 5))] + hiss
    cleaned, _ = clean([player, *others])
    assert np.array_equal(cleaned[0], player)
    assert all(under(left, other, 3) > 6 for left, other in zip(cleaned[1:], others, strict=True))


@pytest.mark.parametrize("tuning", [440.0, 441.0])
def test_two_players_in_unison_keep_their_own_sound(tuning):
    twin = music(1, tuning=tuning, looseness=0.01)
    cleaned, _ = clean([PLAYER + through(twin, -10, 1), twin + through(PLAYER, -10, 2)])
    for left, own in zip(cleaned, (PLAYER, twin), strict=True):
        assert np.dot(left, own) / np.dot(own, own) > 0.8


def test_neighbours_can_be_left_in_while_the_loudspeakers_go():
    neighbour, speaker = through(OTHER, -10, 1), through(music(3), -6, 2)
    remover = BleedRemover(RATE, microphones=2, speakers=1)
    remover.set_neighbours(0, False)
    cleaned = remover.process(np.stack([neighbour + speaker, OTHER, music(3)]))
    assert under(cleaned[0] - neighbour, neighbour) > 8


def spliced(before, after):
    return np.concatenate([before[: 5 * RATE], after[5 * RATE :]])


@pytest.mark.parametrize(
    ("level", "seed", "delay"), [(6, 0, 0.02), (-18, 0, 0.02), (-6, 1, 0.035)], ids=["up", "down", "moved"]
)
def test_a_change_of_level_or_place_is_followed(level, seed, delay):
    bleed = spliced(through(OTHER, -6), through(OTHER, level, seed, delay))
    (cleaned,), _ = clean([PLAYER + bleed], [OTHER])
    assert under(cleaned - PLAYER, bleed, 6, 8) > 0 and under(cleaned - PLAYER, bleed, 8) > 6


@pytest.mark.parametrize("fault", ["clipped", "muted", "not finite", "dropped", "dropped unannounced"])
def test_a_fault_costs_nothing_that_was_learned(fault):
    bleed = through(OTHER, -6)
    rows, during = np.stack([PLAYER + bleed, OTHER]), slice(5 * RATE, 6 * RATE)
    if fault == "clipped":
        rows[0, during] = rows[0, during].clip(-0.03, 0.03)
    elif fault == "muted":
        rows[0, during] = 0
    elif fault == "not finite":
        rows[:, during][:, ::4000] = np.nan, np.inf, -np.inf, np.nan
    remover = BleedRemover(RATE, microphones=1, speakers=1)
    first = remover.process(rows[:, : during.start if "dropped" in fault else during.stop])
    if fault == "dropped":
        remover.interrupt()
    (cleaned,) = remover.process(rows[:, during.stop :])
    assert under(cleaned - PLAYER[during.stop :], bleed[during.stop :], 1.5) > 10
    assert fault != "muted" or not first[0, during].any()


def test_another_microphone_starts_afresh():
    _, remover = clean([through(OTHER, -6)[: 2 * RATE]], [OTHER[: 2 * RATE]])
    assert remover.residual(0).any()
    remover = remover.rewired([None], [1])
    block = np.stack([PLAYER, OTHER])[:, 2 * RATE :][:, :160]
    assert np.array_equal(remover.process(block)[0], block[0]) and remover.residual(0) is None


def test_another_line_up_keeps_the_paths_that_still_hold():
    feed, half = music(3), 5 * RATE
    bleed = through(OTHER, -10, 1) + through(feed, -6, 2)
    rows = np.stack([PLAYER + bleed, OTHER, music(4), feed])
    (steady, *_), _ = clean(rows[:3], rows[3:])
    _, remover = clean(rows[:3, :half], rows[3:, :half])
    remover = remover.rewired([None, 1, 0], [None, 3])
    cleaned = remover.process(np.stack([music(5), OTHER, rows[0], 0 * feed, feed])[:, half:])
    assert under(cleaned[0] - music(5)[half:], music(5)[half:], 0) > 25
    kept = under(cleaned[2] - PLAYER[half:], bleed[half:], 0, 0.5)
    assert kept > under(steady - PLAYER, bleed, 5, 5.5) - 1 > 8


def test_a_feed_cannot_go_on_as_a_microphone():
    with pytest.raises(ValueError, match="not rows of 1 microphones"):
        BleedRemover(RATE, microphones=1, speakers=1).rewired([1], [0])
