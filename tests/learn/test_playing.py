import subprocess
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from notewire.core.errors import NotewireError
from notewire.core.templates import NOISE
from notewire.dsp.solvers.alpha import alpha_update
from notewire.dsp.solvers.gated import shares
from notewire.engines.base import Ability
from notewire.io.audio.files import AudioFile, open_readable
from notewire.learn.playing import learn_from_playing
from notewire.learn.playing_fit import fit
from notewire.learn.playing_frames import KEPT, FrameCollector, FrameStore
from notewire.learn.stages import stage_spectra, unit
from notewire.presets import load_preset, require_ability
from support.daemon import recording
from support.sounds import play, struck
from support.tools import require

KEYS = [55, 60, 64, 65]
CHORDS = [(55, 64), (60, 65), (55, 65), (60, 64)] * 4
PLAYING = [(0.3 + 0.5 * i, 0.45, pitch) for i, chord in enumerate(CHORDS) for pitch in chord]


@pytest.fixture(scope="module")
def piano():
    return load_preset("piano")


@pytest.fixture(scope="module")
def lesson(piano, tmp_path_factory):
    folder, steps = tmp_path_factory.mktemp("playing"), []
    (broken := folder / "broken.wav").write_bytes(b"not audio")
    files, passed_over = open_readable([broken, recording(folder, PLAYING, 8.5)])
    templates, remarks = learn_from_playing(files, piano, steps.append)
    return templates, passed_over + remarks, steps


def taught(piano, pitch, spectrum, frames=20):
    """Frames in which `pitch`, alone with the noise templates, sounds like `spectrum`."""
    store = FrameStore(piano.templates)
    store.notes[pitch] = frames
    for row in np.flatnonzero(piano.templates.pitches == pitch):
        for _ in range(frames):
            store.add(row, spectrum, np.isin(piano.templates.pitches, [pitch, NOISE]))
    return store


def test_shares_sum_to_the_kl_update_of_their_template():
    rng = np.random.default_rng(0)
    spectra, templates = rng.uniform(0.1, 1, (9, 37)).astype(np.float32), rng.random((6, 37), np.float32)
    gates = rng.random((9, 6)) < 0.5
    gates[:, 2] = True
    gains = gates.astype(np.float32)
    for _ in range(5):
        gains = alpha_update(gains, spectra, templates, alpha=1)
    wanted = alpha_update(templates.T, spectra.T, gains.T, alpha=1).T[2] * gains[:, 2].sum()
    np.testing.assert_allclose(shares(spectra, gates, templates, 2, steps=5).sum(axis=0), wanted, rtol=1e-4)


def test_keys_heard_only_in_chords_move_toward_their_own_sound(piano, lesson):
    for pitch in KEYS:
        rows, truth = piano.templates.pitches == pitch, stage_spectra([struck(pitch, 1)])[1]
        before, after = (1 - templates.spectra[rows][1] @ truth for templates in (piano.templates, lesson[0]))
        assert after < before / 2


def test_unplayed_keys_keep_every_bit(piano, lesson):
    changed = (lesson[0].spectra != piano.templates.spectra).any(axis=1)
    assert np.unique(piano.templates.pitches[changed]).tolist() == KEYS


def test_the_report_names_the_keys_and_the_unreadable_file_and_the_credit_stays(piano, lesson):
    templates, (passed, learned, kept), steps = lesson
    assert "broken.wav" in passed
    assert learned.startswith("Learned 4 keys (G3, C4, E4 to F4)")
    assert "84 keys (A0 to F#3, G#3 to B3, C#4 to D#4, F#4 to C8)" in kept
    assert piano.templates.source in templates.source
    assert steps == sorted(steps)
    assert steps[-1] == 1


@pytest.mark.parametrize("other", [48, 55, 64, 67])
def test_a_template_that_mixes_two_notes_is_rejected(piano, other):
    own, foreign = (stage_spectra([struck(pitch, 1)])[1] for pitch in (60, other))
    assert fit(taught(piano, 60, own))[1:] == ([60], [])
    result = fit(taught(piano, 60, unit(own + foreign)))
    assert result[1:] == ([], [60])
    assert np.array_equal(result.templates.spectra, piano.templates.spectra)


def test_a_key_heard_twice_is_not_learned(piano):
    assert fit(taught(piano, 60, stage_spectra([struck(60, 1)])[1], frames=2)).learned == []


def test_evidence_is_bounded_and_the_old_fades(piano):
    store, (old, new) = FrameStore(piano.templates), np.eye(256, dtype=np.float32)[:2]
    for spectrum in [old] * KEPT + [new] * 4 * KEPT:
        store.add(0, spectrum, np.ones(len(piano.templates.spectra), bool))
    spectra, _ = store.frames(0)
    assert len(spectra) == KEPT
    assert spectra[:, 1].mean() > 0.9


def test_speech_teaches_nothing(piano, tmp_path):
    require("espeak-ng")
    text = "Good evening, and welcome. Our next piece was written one long winter, for a small room in the old town. "
    subprocess.run(["espeak-ng", "-w", tmp_path / "talk.wav", text * 2], check=True)
    with pytest.raises(NotewireError, match="Nothing could be learned"):
        learn_from_playing([AudioFile(tmp_path / "talk.wav")], piano, lambda done: None)


def test_templates_for_only_some_keys_can_be_adapted(piano):
    whole, some = piano.templates, np.isin(piano.templates.pitches, [55, 60, 64])
    fields = {name: getattr(whole, name)[some] for name in ("spectra", "pitches", "stages", "layers")}
    store = FrameStore(replace(whole, **fields))
    FrameCollector(piano, 16000, store).process(play(PLAYING[:24], 6.5))
    assert {55, 60} <= set(fit(store).learned) <= {55, 60, 64}


def test_what_cannot_be_learned_from_gets_a_sentence(tmp_path):
    soundfile.write(slow := tmp_path / "slow.wav", np.zeros(1000), 1000)
    with pytest.raises(NotewireError, match=r"slow\.wav has a sample rate"):
        open_readable([slow])
    with pytest.raises(NotewireError, match="dessein2010 cannot learn from playing"):
        require_ability(load_preset("dessein2010"), Ability.ADAPT, "learn from playing")
