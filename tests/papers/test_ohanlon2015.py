import numpy as np
import pytest

from notewire.core.errors import NotewireError
from notewire.dsp.solvers.alpha import HELLINGER, KL, alpha_divergence, alpha_update, factorise, update, update_sparse
from notewire.dsp.spectrum.erb import ErbSpectrum, erb_rate
from notewire.papers.ohanlon2015 import KEYS, label_atoms, piano_roll, salience, smooth, top_frequency
from notewire.presets import load_preset
from support.sounds import play, struck


def factors():
    rng = np.random.default_rng(0)
    return tuple(rng.uniform(0.1, 1, shape).astype(np.float32) for shape in ((30, 7), (30, 21), (7, 21)))


def twin_step(gains, spectra, templates, alpha):
    templates = alpha_update(templates.T, spectra.T, gains.T, alpha=alpha).T
    return alpha_update(gains, spectra, templates, alpha=alpha), templates


def transcribe(audio, **params):
    config = load_preset("ohanlon2015", {"bands": 250, **params})
    return config.method.transcribe(config, [audio], 16000, lambda done: None)


def test_the_alpha_divergence_meets_its_special_cases():
    v, z = factors()[1][:2]
    assert alpha_divergence(v, z, alpha=0.5) == pytest.approx(2 * np.sum((v**0.5 - z**0.5) ** 2), rel=1e-5)
    for limit, near in ((1, 0.9999), (0, 0.0001)):
        assert alpha_divergence(v, z, alpha=limit) == pytest.approx(alpha_divergence(v, z, alpha=near), rel=1e-3)


@pytest.mark.parametrize("alpha", [KL, HELLINGER])
def test_updates_match_their_twin_and_lower_the_cost(alpha):
    gains, spectra, templates = factors()
    for _ in range(5):
        cost, wanted = (
            alpha_divergence(spectra, gains @ templates, alpha=alpha),
            twin_step(gains, spectra, templates, alpha),
        )
        update(gains, spectra, templates, alpha=alpha, steps=1)
        np.testing.assert_allclose(gains, wanted[0], rtol=1e-4)
        np.testing.assert_allclose(templates, wanted[1], rtol=1e-4)
        assert alpha_divergence(spectra, gains @ templates, alpha=alpha) < cost


def test_sparse_updates_match_the_twin_and_keep_zeros():
    gains, spectra, templates = factors()
    gains[gains < 0.45] = gains[4] = 0
    wanted = gains, templates
    for _ in range(3):
        wanted = twin_step(wanted[0], spectra, wanted[1], HELLINGER)
    update_sparse(gains, spectra, templates, steps=3)
    np.testing.assert_allclose(gains, wanted[0], rtol=1e-3)
    np.testing.assert_allclose(templates, wanted[1], rtol=1e-3)


def test_nmf_hsc_recovers_planted_harmonic_atoms():
    rng, planted = np.random.default_rng(0), np.full((8, 90), 1e-3)
    for atom, step in zip(planted, (4, 5, 6, 7, 8, 9, 10, 12), strict=True):
        atom[step::step] = 0.8 ** np.arange(len(atom[step::step]))
    gains = np.array([rng.permutation([*rng.uniform(0.3, 1, 2), *[0] * 6]) for _ in range(300)])
    _, atoms = factorise((gains @ planted).astype(np.float32), algorithm="nmf-hsc", atoms=12, polyphony=3)
    cosines = planted @ atoms.T / np.linalg.norm(planted, axis=1)[:, None]
    assert cosines.max(axis=1).min() > 0.98


@pytest.mark.parametrize("bands", [250, 512, 1024])
def test_erb_bands_are_even_on_their_scale_and_read_a_sine_at_its_level(bands):
    erb = ErbSpectrum(8000, bands, top_frequency(bands))
    assert erb.centres[[0, -1]] == pytest.approx([0, 4000])
    assert np.ptp(np.diff(erb_rate(erb.centres))) < 1e-9
    sine = 0.2 * np.sin(2 * np.pi * erb.centres[bands // 2] * np.arange(16000) / 8000)
    spectrum = erb.analyse([sine])[43]
    assert (len(spectrum), spectrum.argmax()) == (bands, bands // 2)
    assert spectrum.max() == pytest.approx(0.2 / np.sqrt(2), rel=0.01)


def test_the_erb_spectrum_matches_plain_filtering_across_chunks_and_blocks():
    rate, erb = 8000, ErbSpectrum(8000, 250, 11025)
    audio = np.random.default_rng(0).normal(0, 0.1, 13 * rate).astype(np.float32)
    spectra, hop = erb.analyse(np.array_split(audio, 37)), round(erb.hop * rate)
    for band in (20, 120, 230):
        half = rate / erb.spacings[band] / 2
        taps = np.arange(-int(half), int(half) + 1)
        wavelet = np.cos(np.pi / 2 * taps / half) ** 2 / half * np.exp(2j * np.pi * erb.centres[band] * taps / rate)
        filtered = np.convolve(audio, wavelet, "same")[: len(audio) // hop * hop].reshape(-1, hop)
        wanted = np.sqrt(2 * np.mean(np.abs(filtered) ** 2, axis=1))
        np.testing.assert_allclose(spectra[: len(wanted), band], wanted, atol=0.03 * wanted.mean())


def test_atoms_are_labelled_with_their_pitch():
    erb, pitches = ErbSpectrum(16000, 512, 11025), [40, 55, 69, 88]
    spectra = erb.analyse([np.concatenate([struck(pitch, 1, tuning=452) for pitch in pitches])])
    atoms = spectra[np.round((np.arange(4) + 0.3) / erb.hop).astype(int)]
    assert label_atoms(atoms, erb.centres, tuning=452).tolist() == pitches


def test_salience_joins_the_atoms_of_one_key_and_the_threshold_is_in_decibels():
    saliences = salience(np.array([[3.0, 4.0, 0.4]]), np.eye(3), np.array([60, 60, 72]))
    assert saliences[0, KEYS == 60] == pytest.approx(5)
    assert KEYS[piano_roll(saliences, 21)[0]].tolist() == [60]
    assert KEYS[piano_roll(saliences, 23)[0]].tolist() == [60, 72]


def test_smoothing_closes_a_gap_and_drops_a_blip():
    rough = np.array([1, 1, 0, 1, 1, 0, 0, 0, 1, 0, 0], np.float32)[:, None]
    assert smooth(rough, 70).ravel().tolist() == [1] * 5 + [0] * 6
    assert (smooth(rough, 0) == rough).all()


def test_the_preset_transcribes_with_no_templates_and_the_same_seed_gives_the_same_notes():
    played = [(0.2 + 0.4 * i, 0.35, pitch) for i, pitch in enumerate([60, 64, 67, 71, 62, 65] * 2)]
    audio, settings = play(played, 5.2), {"threshold": 15, "smoothing": 100, "min_duration": 100}
    notes = transcribe(audio, **settings)
    assert [note.pitch for note in notes] == [pitch for _, _, pitch in played]
    assert [note.onset for note in notes] == pytest.approx([onset for onset, _, _ in played], abs=0.05)
    assert transcribe(audio, **settings, low=65) == [note for note in notes if note.pitch >= 65]


@pytest.mark.parametrize("audio", [np.zeros(0), np.zeros(8000), np.full(3, 1e-9)], ids=["empty", "silent", "tiny"])
def test_nothing_gives_no_notes(audio):
    assert transcribe(audio.astype(np.float32)) == []


def test_the_preset_says_that_it_cannot_run_live():
    with pytest.raises(NotewireError, match="cannot run live"):
        load_preset("ohanlon2015").engine(48000)
