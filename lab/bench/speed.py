"""The figures of docs/speed.md, on one thread.

The parts are solver, kernels, transform, engine and live.
Contestants take turns in one run, and each is credited with its fastest turn.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import scipy.fft
import typer
from sklearn.decomposition import non_negative_factorization

from lab.bench.basic_pitch import basic_pitch
from lab.bench.live_cost import live
from lab.harness.measuring import chosen, header, recordings, row, transcribe
from notewire.core.arrays import Matrix, aligned
from notewire.core.params import Params
from notewire.dsp import fixed_point
from notewire.dsp.solvers import beta
from notewire.dsp.solvers.decomposer import Decomposer
from notewire.dsp.spectrum import bands, fft, stft
from notewire.dsp.spectrum.framer import Framer
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import AudioFile, read_audio
from notewire.presets import load_preset

_RECORDINGS = {  # for each preset, its folder
    "piano": "disklavier-close",
    "guitar": "guitar",
    "bass": "bass-f0",
    "winds": "flute",
    "strings": "quartet",
    "voice": "voice-untrained",
    "drums": "drums-mdb",
    "dessein2010": "disklavier-close",
    "lin2014": "violin-melody",
}
_SPECTRA = {"piano": lambda frame: bands.BandSpectrum().analyse(frame)[bands.LONG], "dessein2010": stft.magnitudes}


def race(*contestants: Callable[[], object], turns: int = 3) -> np.ndarray:
    """CPU seconds."""
    times = np.empty((turns, len(contestants)))
    for turn, index in np.ndindex(times.shape):
        start = time.process_time()
        contestants[index]()
        times[turn, index] = time.process_time() - start
    return times.min(axis=0)


def _ours(spectra: Matrix, decomposer: Decomposer, params: Params) -> list:
    decomposer.activations[:] = 0
    return [decomposer.solve(spectrum, params).copy() for spectrum in spectra]


def _scikit_learn(spectra: Matrix, decomposer: Decomposer, steps: int) -> list:
    """It has no warm start when the templates are fixed."""
    templates = decomposer.templates
    settings = {"n_components": len(templates), "update_H": False, "solver": "mu", "beta_loss": 0.5, "tol": 0}
    with warnings.catch_warnings(action="ignore"):
        return [
            non_negative_factorization(v[None], H=templates, max_iter=steps, **settings)[0][0] @ templates
            for v in spectra
        ]


def _numpy(spectra: Matrix, decomposer: Decomposer, steps: int) -> list:
    templates = decomposer.templates
    gains, models = np.zeros(len(templates), np.float32), []
    for spectrum in spectra:
        gains = np.maximum(gains, decomposer.floor * spectrum.max())
        for _ in range(steps):
            gains = beta.beta_update(gains, spectrum, templates, beta=0.5)
        models.append(gains @ templates)
    return models


def _divergence(spectra: Matrix, models: list) -> float:
    return beta.beta_divergence(spectra, np.array(models) + beta.TINY, beta=0.5)


def solver(data: Path) -> None:
    """Each peer gets the most steps that still leave its divergence above ours, which is in its favour."""
    header("spectrum and peer", "its steps", "its divergence, % of ours", "its µs a frame", "ours", "times as fast")
    audio, rate = read_audio(recordings(data / "disklavier-close")[0], 5)
    for preset, analyse in _SPECTRA.items():
        config = load_preset(preset)
        front_end: Any = config.engine(rate).front_end
        decomposer = front_end.observer.decomposer if preset == "piano" else front_end._decomposer
        frames = Framer(rate, *config.live_method().FRAMING).push(audio)
        spectra = np.array([analyse(frame) for frame in frames])[-200:] + beta.TINY
        our_run = partial(_ours, spectra, decomposer, config.params)
        target = _divergence(spectra, our_run())
        for name, peer in (("scikit-learn", _scikit_learn), ("numpy, warm start", _numpy)):
            run, steps = partial(peer, spectra, decomposer), 1
            for stride in (32, 16, 8, 4, 2, 1):
                steps += stride * (_divergence(spectra, run(steps + stride)) > target)
            theirs, ours = race(partial(run, steps), our_run, turns=5) * 1e6 / len(spectra)
            excess = 100 * _divergence(spectra, run(steps)) / target
            row(f"`{preset}`, {name}", [steps, excess, theirs, ours, theirs / ours], 0)


def kernels(data: Path) -> None:
    """The limit is taken to be BLAS's float32 rate on a large product, within a few percent of the CPU's peak."""
    config, rng = load_preset(), np.random.default_rng(0)
    assert config.templates is not None
    templates, square = aligned(config.templates.spectra), rng.random((1024, 1024), np.float32)
    spectrum, gains = templates[::20].sum(axis=0), np.ones(len(templates), np.float32)
    weights, inputs = fixed_point.packed(rng.random((64, 256))), aligned(np.ones((512, 64)), np.int16)
    sums, rows, same = aligned(np.zeros((512, 256))), np.arange(512), np.zeros(1, np.int64)
    work = {  # and the multiply-adds in it
        "BLAS": (lambda: square @ square, 1024**3),
        "β solver": (
            lambda: beta.decompose(gains, spectrum, templates, beta=0.5, iterations=200),
            601 * templates.size,
        ),
        "network products": (lambda: fixed_point.add_product(sums, inputs, weights, rows, same), 512 * 64 * 256),
    }
    rates = np.array([count for _, count in work.values()]) / race(*(run for run, _ in work.values()), turns=20) / 1e9
    header("kernel", "10⁹ multiply-adds a second", "% of BLAS")
    for name, rate in zip(work, rates, strict=True):
        row(name, [rate, 100 * rate / rates[0]], 0)


def transform(data: Path) -> None:
    """Whether the hand-written FFT earns its place: a frame's two transforms, against the whole engine's time."""
    (audio, rate), config = read_audio(recordings(data / "disklavier-close")[0], 10), load_preset()
    frames, out = round(100 * len(audio) / rate), aligned(np.zeros((2, 2, fft.BINS)))
    signals = aligned(np.zeros((2, fft.SIZE)))  # ours overwrites them, and only zeros stay as they are
    ours, theirs, whole = race(
        lambda: [fft.transform(signals, fft.TWIDDLES, *out) for _ in range(frames)],
        lambda: [scipy.fft.rfft(signals).size for _ in range(frames)],
        lambda: transcribe(config, audio, rate),
        turns=5,
    )
    header("FFT", "µs a frame", "% of the engine's time with ours")
    for name, seconds in (("ours", ours), ("scipy.fft", theirs)):
        row(name, [1e6 * seconds / frames, 100 * seconds / whole])


def _from_file(config: EngineConfig, path: Path) -> None:
    transcribe(config, *read_audio(path))


def engine(data: Path) -> None:
    """From file to notes, on every third recording, whole."""
    header("preset", "% of a core", "times Basic Pitch")
    for preset, folder in _RECORDINGS.items():
        paths, config = recordings(data / folder)[::3], load_preset(preset)
        turns = [race(partial(_from_file, config, path), partial(basic_pitch, path)) for path in paths]
        (ours, theirs), length = np.sum(turns, axis=0), sum(AudioFile(path).duration for path in paths)
        row(f"`{preset}`, on {folder}", [100 * ours / length, ours / theirs], 2)


def main(data: Path, parts: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (solver, kernels, transform, engine, live)}
    for name in chosen(parts, benchmarks):
        benchmarks[name](data)
