import numpy as np
import pytest

from notewire.core.errors import NotewireError
from notewire.core.notes import FORTISSIMO
from notewire.dsp.spectrum import bands, fft, stft
from notewire.dsp.spectrum.framer import Framer
from notewire.learn.rank_one import rank_one


def sine(hertz, rate, seconds=0.5):
    return (FORTISSIMO * np.sqrt(2) * np.sin(2 * np.pi * hertz * np.arange(rate * seconds) / rate)).astype(np.float32)


def last_frame(audio, rate, tuning=440.0):
    framer = Framer(rate, bands.RATE, bands.LENGTH)
    framer.tuning = tuning
    return list(framer.push(audio))[-1]


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 44100, 48000, 96000, 192000])
def test_a_fortissimo_sine_has_norm_one_in_its_band_at_any_rate(rate):
    spectrum = bands.BandSpectrum().analyse(last_frame(sine(1000, rate), rate))[bands.LONG]
    assert np.linalg.norm(spectrum) == pytest.approx(1, abs=0.01)
    assert bands.CENTRES[spectrum.argmax()] == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize("rate", [16000, 44100, 96000])
def test_the_resampler_delays_by_under_a_millisecond(rate):
    click = np.zeros(rate // 10, np.float32)
    click[rate // 20] = 1
    frame = last_frame(click, rate)
    assert 0.05 - (len(frame) - frame.argmax()) / bands.RATE == pytest.approx(0.00075, abs=0.0001)


def test_sound_above_the_analysis_band_does_not_fold_into_it():
    assert last_frame(sine(11000, 48000), 48000).std() < FORTISSIMO / 1000


def test_tuning_brings_the_instruments_a_to_440():
    at_415, at_440 = (
        bands.BandSpectrum().analyse(last_frame(sine(a, 44100), 44100, a))[bands.LONG] for a in (415, 440)
    )
    np.testing.assert_allclose(at_415, at_440, atol=0.005)


def test_the_novelty_shows_a_soft_new_partial_and_not_a_loud_old_one():
    audio = sine(440, 16000)
    audio[-480:] += 0.1 * sine(700, 16000)[:480]
    novelty = bands.BandSpectrum().analyse(last_frame(audio, 16000))[bands.NOVELTY]
    assert bands.CENTRES[novelty.argmax()] == pytest.approx(700, abs=15)


def test_the_papers_spectrum_has_513_bins_and_peaks_at_one():
    spectrum = stft.magnitudes(sine(stft.RATE * 80 / 1024, stft.RATE)[: stft.LENGTH])
    assert (len(spectrum), spectrum.argmax()) == (513, 80)
    assert spectrum.max() == pytest.approx(1, abs=0.01)


def test_a_rank_one_template_is_the_leading_singular_vector():
    spectrogram = np.random.default_rng(0).random((40, 30)) ** 3
    leading = np.abs(np.linalg.svd(spectrogram)[2][0])
    np.testing.assert_allclose(rank_one(spectrogram), leading / leading.max(), rtol=1e-5)


def test_an_absurd_sample_rate_is_refused():
    with pytest.raises(NotewireError, match="not 100"):
        Framer(100, bands.RATE, bands.LENGTH)


def test_the_fft_kernel_matches_numpy():
    signals, out = np.random.default_rng(0).standard_normal((2, fft.SIZE), np.float32), np.empty((2, 2, fft.BINS), "f")
    expected = np.fft.rfft(signals)[:, : fft.BINS]
    fft.transform(signals, fft.TWIDDLES, *out)
    np.testing.assert_allclose(out[:, 0] + 1j * out[:, 1], expected, atol=1e-4)


@pytest.mark.parametrize("hops", [[160] * 9, [320] * 5, [160, 160, 159, 161, 160, 160, 160, 160, 0, 160]])
def test_a_spectrum_is_the_same_whatever_frames_came_before(hops):
    audio, running = np.random.default_rng(0).standard_normal(3 * bands.LENGTH, np.float32), bands.BandSpectrum()
    for start in np.cumsum(hops):
        frame = audio[start : start + bands.LENGTH]
        np.testing.assert_allclose(running.analyse(frame), bands.BandSpectrum().analyse(frame), rtol=2e-3, atol=1e-4)
