"""Transcription with no templates (O'Hanlon, Sandler and Plumbley): factorise the whole file, then name the atoms."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from notewire.core import params as p
from notewire.core.arrays import Indices, Matrix, Samples
from notewire.core.notes import FORTISSIMO, Note, frequency, velocity_of
from notewire.dsp.solvers.alpha import factorise
from notewire.dsp.spectrum.erb import FRAME, ErbSpectrum
from notewire.engines.base import EngineConfig, Method, Progress
from notewire.engines.prepass import TuningPrepass, first_pass_of

KEYS = np.arange(21, 109)
ALGORITHMS = ("nmf-hsc", "h-nmf", "kl-nmf")
_PARTIALS = 10
_SILENCE = 1e-5  # RMS under which nothing is a note, however quiet the rest of the file
_OVERLAP = np.sqrt(1.5)  # a spectrum's norm over the sound's RMS, since Hann filters overlap


def top_frequency(bands: int) -> float:
    """The paper samples at 22.05 kHz for 250 and 512 bands, and at 44.1 kHz for 1024."""
    return 11025.0 if bands <= 512 else 22050.0


def label_atoms(atoms: Matrix, centres: np.ndarray, *, tuning: float = 440.0) -> Indices:
    """Each atom's MIDI pitch: the key whose partials, three bands wide, hold most of it (Eq. 13 and 14)."""
    combs = np.zeros((len(KEYS), len(centres)))
    for comb, key in zip(combs, KEYS.tolist(), strict=True):
        fundamental = frequency(key, tuning)
        partials = min(_PARTIALS, int(top_frequency(len(centres)) / fundamental))
        for r in range(1, min(partials, int(centres[-1] / fundamental)) + 1):
            nearest = int(np.abs(centres - r * fundamental).argmin())
            comb[max(nearest - 1, 0) : nearest + 2] += 1 / (partials * np.sqrt(r))
    return KEYS[(atoms @ combs.T).argmax(axis=1)]


def salience(gains: Matrix, atoms: Matrix, labels: Indices) -> Matrix:
    """(frames, KEYS): the norm of the spectrum that each key's atoms make together (Eq. 15)."""
    result = np.zeros((len(gains), len(KEYS)), np.float32)
    for key in np.unique(labels):
        own = labels == key
        result[:, key - KEYS[0]] = np.linalg.norm(gains[:, own] @ atoms[own], axis=1)
    return result


def piano_roll(saliences: Matrix, decibels: float) -> NDArray[np.bool_]:
    """Eq. 16, with δ in decibels under the file's largest salience."""
    return saliences > max(10 ** (-decibels / 20) * saliences.max(), _SILENCE)


def smooth(saliences: Matrix, milliseconds: float) -> Matrix:
    """A running median over each key, which closes short gaps and drops short blips. It is not in the paper."""
    return median_filter(saliences, size=(2 * int(milliseconds / 1000 / FRAME / 2) + 1, 1))


class Ohanlon2015(Method):
    PARAMS = (
        p.Param("algorithm", "nmf-hsc", "NMF with Hellinger sparse coding, or plain NMF.", choices=ALGORITHMS),
        p.Param("bands", 512, "ERB bands. More part close notes better, and blur time.", 100, 1024),
        p.Param("seed", 0, "Chooses the random start.", 0, 1_000_000),
        p.Param(
            "threshold",
            29.0,
            "How far under the loudest a note may be. Raise it for more notes.",
            1,
            80,
            "dB",
            basic=True,
        ),
        p.Param("smoothing", 0.0, "Joins broken notes and drops blips. 0 is the paper's method.", 0, 500, "ms"),
        p.MIN_DURATION.but(default=0.0),
        p.POLYPHONY.but(help="The most atoms that sparse coding may use in one frame.", shapes="notes"),
        p.GAIN.but(help="Input gain. It scales velocities.", shapes="notes"),
        p.TUNING.but(shapes="notes"),
        p.FOLLOW_TUNING.but(shapes="notes"),
        p.LOW,
        p.HIGH,
    )

    @classmethod
    def transcribe(cls, config: EngineConfig, blocks: Iterable[Samples], rate: float, progress: Progress) -> list[Note]:
        config, blocks = TuningPrepass(config, first_pass_of(config), rate).tuned_stream(blocks)
        params = config.params
        erb = ErbSpectrum(rate, params["bands"], top_frequency(params["bands"]))
        spectra = erb.analyse(blocks)
        if not spectra.any():
            return []
        gains, atoms = factorise(
            spectra,
            algorithm=params["algorithm"],
            polyphony=params["polyphony"],
            seed=params["seed"],
            progress=progress,
        )
        labels = label_atoms(atoms, erb.centres, tuning=params["tuning"])
        saliences = smooth(salience(gains, atoms, labels), params["smoothing"])
        edges = np.diff(piano_roll(saliences, params["threshold"]).T, prepend=False, append=False)
        scale, end = 10 ** (params["gain"] / 20) / FORTISSIMO / _OVERLAP, len(spectra) * erb.hop
        notes = []
        for (row, start), (_, stop) in np.argwhere(edges).reshape(-1, 2, 2).tolist():
            pitch, long_enough = int(KEYS[row]), (stop - start) * erb.hop * 1000 >= params["min_duration"]
            if long_enough and params["low"] <= pitch <= params["high"]:
                velocity = velocity_of(float(saliences[start:stop, row].max() * scale))
                notes.append(Note(start * erb.hop, stop * erb.hop, pitch, velocity, end))
        return sorted(notes, key=lambda note: (note.onset, note.pitch))
