from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from notewire.core.errors import NotewireError
from notewire.dsp.spectrum.framer import resample
from notewire.engines.sounds import likeness, matching
from notewire.engines.sounds.hits import hits_in
from notewire.engines.sounds.taught import SoundSet
from notewire.learn.ignore import check_ignoring, ignoring, keep_ignoring, learn_ignored
from notewire.presets import load_preset, with_templates
from support.hits import RATE, hiss, hit, mix, take

BOX, CLICK, POT, HISS = 36, 37, 38, 39


def teach(config, **takes):
    sounds = SoundSet.of(config.templates)
    for name, audio in takes.items():
        sounds = sounds.with_sound(name, hits_in([audio], RATE, config.weights))
    return replace(config, templates=sounds.templates())


def notes_of(config, audio, rate=RATE, **params):
    config = replace(config, params=config.params.updated(params))
    return config.method.transcribe(config, [audio], rate, lambda done: None)


@pytest.fixture(scope="module")
def taught():
    rng = np.random.default_rng(2)
    hisses = mix([(0.3, hiss(0.9, rng)), (1.5, hiss(0.9, rng))], 2.6)
    return teach(load_preset("sounds"), box=take("box"), click=take("click"), pot=take("pot"), hiss=hisses)


def test_each_hit_of_a_take_is_found_once(taught):
    assert [len(sound.hits) for sound in SoundSet.of(taught.templates).sounds] == [4, 4, 4, 2]


@pytest.mark.parametrize("lead_in", [0, 0.003, 0.03, 0.5])
def test_a_hit_is_cut_alike_wherever_its_file_starts(taught, lead_in):
    sound = hit("box", np.random.default_rng(0))
    (cut,), (wanted,) = (hits_in([mix([(at, sound)], at + 0.5)], RATE, taught.weights) for at in (lead_in, 0.2))
    assert np.abs(cut[:16] - wanted[:16]).sum() < 0.25 * wanted[:16].sum()


@pytest.mark.parametrize("rate", [RATE, 48000])
def test_taught_hits_are_named_and_timed_within_20_ms(taught, rate):
    played = [(0.203, "pot"), (0.406, "box"), (0.539, "click"), (0.662, "click"), (0.905, "box")]
    notes = notes_of(taught, resample(mix(played, 1.4), RATE, rate), rate)
    times = np.array([time for time, _ in played])
    assert [note.pitch for note in notes] == [POT, BOX, CLICK, CLICK, BOX]
    assert [note.onset for note in notes] == pytest.approx(times, abs=0.006)
    assert np.median([note.emitted for note in notes] - times) <= 0.02


def test_two_sounds_at_once_give_two_notes_and_two_activations(taught):
    frames = taught.engine(RATE).process(mix([(0.2, "box"), (0.2, "pot")], 0.5))
    assert sorted(event.pitch for frame in frames for event in frame.events if event.velocity) == [BOX, POT]
    box, click, pot, hissing = np.sum([frame.activations for frame in frames], axis=0)
    assert min(box, pot) > 4 * max(click, hissing)


def test_a_sound_that_was_never_taught_gives_no_note(taught):
    assert notes_of(taught, mix([(0.2, "shaker"), (0.6, "kick"), (1.0, "shaker")], 1.4)) == []


def test_velocity_follows_the_square_root_of_the_level(taught):
    sound = hit("pot", np.random.default_rng(5))
    soft, loud = notes_of(taught, mix([(0.2, sound, 0.25), (0.8, sound)], 1.2))
    assert loud.velocity / soft.velocity == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize("fade_in", [0.005, 0.4])
def test_a_sustained_sound_is_one_note_that_ends_with_it(taught, fade_in):
    (note,) = notes_of(taught, mix([(0.3, hiss(2, np.random.default_rng(7), fade_in))], 2.7))
    assert note.pitch == HISS
    assert 0.29 < note.onset < 0.32 + fade_in
    assert note.offset == pytest.approx(2.34, abs=0.08)


def test_the_parameters_act(taught):
    audio = mix([(0.2, "pot"), (0.8, "box", 0.1)], 1.2)
    pot, _ = notes_of(taught, audio)
    assert [note.pitch for note in notes_of(taught, audio, gate=-30)] == [POT]
    assert [note.pitch for note in notes_of(taught, audio, high=BOX)] == [BOX]
    assert notes_of(taught, audio, latency=40)[0].emitted > pot.emitted
    assert notes_of(taught, audio, release_threshold=0.5)[0].offset < pot.offset
    assert notes_of(taught, audio, beta=2)[0].velocity != pot.velocity


def test_blocks_equal_the_whole(taught):
    audio = mix([(0.1, "pot"), (0.25, "click")], 0.5)
    whole, engine = taught.engine(RATE).process(audio), taught.engine(RATE)
    pieces = [frame for block in np.array_split(audio, 37) for frame in engine.process(block)]
    assert len(whole) == 50 and [frame.events for frame in pieces] == [frame.events for frame in whole]
    np.testing.assert_array_equal([frame.activations for frame in pieces], [frame.activations for frame in whole])


@pytest.mark.parametrize("level", [0, 1e-30, 100])
def test_silence_and_overload_keep_the_activations_finite(taught, level):
    for beta in (0, 2):
        engine = taught.engine(RATE)
        engine.set("beta", beta)
        frames = engine.process(mix([(0.05, "box", 15)], 0.2) * np.float32(level))
        assert np.isfinite([frame.activations for frame in frames]).all()


def test_with_nothing_taught_there_are_frames_and_no_notes():
    engine = load_preset("sounds").engine(RATE)
    frames = engine.process(take("box", 1))
    assert (engine.names, len(engine.pitches), len(frames)) == ((), 0, 105)
    assert not any(frame.events or len(frame.activations) for frame in frames)


def test_the_warm_up_of_an_empty_set_reaches_the_kernel_that_a_hit_needs(taught):
    with mock.patch.object(matching, "fit", wraps=matching.fit) as fit:
        load_preset("sounds").engine(RATE).warm_up()
        warmed = fit.call_count
        taught.engine(RATE).process(mix([(0.1, "pot")], 0.2))
    assert 0 < warmed < fit.call_count and len(matching.fit.signatures) == 1


def test_only_two_takes_of_one_sound_are_too_alike(taught):
    (warning,) = likeness.warnings(SoundSet.of(teach(taught, crate=take("box", seed=9)).templates))
    assert warning.startswith('"box" and "crate" are too alike')


BEAT = [(0.2 + 0.25 * step, kind) for step, kind in enumerate(["kick", "hat", "snare", "hat"])]


def test_an_untaught_kit_hears_a_beat():
    config = load_preset("drums")
    assert config.engine(RATE).names == ("kick", "snare", "hi-hat", "toms", "cymbals")
    notes = notes_of(config, mix(BEAT, 1.3))
    strokes = [[note.pitch for note in notes if abs(note.onset - time) < 0.02] for time, _ in BEAT]
    kick, hat, snare, _ = (
        strokes  # these are only tones and noise: `python -m lab sounds` measures the classes on real kits
    )
    assert kick == [36] and hat in ([42], [49]) and snare and strokes[-1] == hat
    assert sum(map(len, strokes)) == len(notes)


def test_a_kit_can_be_taught_one_drum_and_a_new_sound():
    config = teach(load_preset("drums"), snare=take("snare"), cowbell=take("pot"))
    assert config.engine(RATE).names[4:] == ("cymbals", "cowbell")
    pitches = [note.pitch for note in notes_of(config, mix([*BEAT, (1.3, "pot")], 1.6))]
    assert [pitch for pitch in pitches if pitch not in (42, 49)] == [36, 38, 60]


@pytest.mark.parametrize("gap", [0.025, 0.035])
def test_a_flam_is_as_loud_as_its_main_stroke(gap):
    snare = hit("snare", np.random.default_rng(3))
    notes = notes_of(load_preset("drums"), mix([(0.3, snare, 0.15), (0.3 + gap, snare), (1.0, snare)], 1.4))
    flam, plain = (max(note.velocity for note in notes if abs(note.onset - time) < 0.1) for time in (0.3, 1.0))
    assert flam > 0.8 * plain


def test_a_stroke_is_sent_as_the_one_piece_of_its_drum_that_it_is():
    config = teach(load_preset("drums"), **{"43 floor tom": take("box"), "48 high tom": take("pot")})
    notes = notes_of(config, mix([(0.2, "pot"), (0.7, "box"), (1.2, "pot")], 1.6))
    assert [note.pitch for note in notes if note.pitch in (43, 45, 48)] == [48, 43, 48]


def test_a_sound_beside_a_kit_is_warned_of_only_if_it_is_like_a_drum():
    bundled = SoundSet.of(load_preset("drums").templates)
    crate = bundled.with_sound("crate", bundled.heard()[1].hits[::2])
    (warning,) = likeness.warnings(crate, about="crate")
    assert warning.startswith('"crate" is too like the kit\'s snare')
    assert likeness.warnings(SoundSet.of(teach(load_preset("drums"), cowbell=take("pot")).templates)) == []


def ignore(config, audio):
    return replace(config, templates=ignoring(check_ignoring(config), learn_ignored(config, [([audio], RATE)])))


def test_a_kit_ignores_a_sound_that_it_took_for_a_drum_and_its_file_keeps_that(tmp_path):
    drums, knocks = load_preset("drums"), take("box", seed=9)
    ignore(drums, take("box")).templates.save(tmp_path / "kit.npz")
    quiet = with_templates(drums, tmp_path / "kit.npz")
    assert notes_of(drums, knocks) and not notes_of(quiet, knocks)
    beat = mix(BEAT, 1.3)
    assert [note.pitch for note in notes_of(quiet, beat)] == [note.pitch for note in notes_of(drums, beat)]
    assert quiet.engine(RATE).names == drums.engine(RATE).names


def test_an_ignored_sound_outlasts_teaching_and_other_templates_until_it_is_removed(taught):
    quiet = teach(ignore(taught, take("shaker")), bell=take("snare"))
    assert len(quiet.engine(RATE).process(take("shaker"))[-1].activations) == 5
    sounds = SoundSet.of(keep_ignoring(taught.templates, quiet.templates))
    assert (len(sounds.sounds), len(sounds.ignored), sounds.without("ignored").ignored) == (4, 1, ())


def test_silence_is_no_hit_to_ignore(taught):
    with pytest.raises(NotewireError, match="nothing to ignore"):
        ignore(taught, np.zeros(RATE, np.float32))
