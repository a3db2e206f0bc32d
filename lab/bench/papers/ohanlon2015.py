"""Table 1 of O'Hanlon, Sandler and Plumbley on folders of labelled piano music.

As in the paper: the first 30 s of each file, frames pooled over the files, and the best δ from 15 to 45 dB for all.
The last columns look for what holds NMF back, and are not the paper's method.
"""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from notewire.core.arrays import Matrix
from notewire.dsp.solvers.alpha import factorise
from notewire.dsp.spectrum.erb import ErbSpectrum
from notewire.io.audio.files import AudioFile, find_audio
from notewire.io.labels.read import read_notes
from notewire.papers.ohanlon2015 import ALGORITHMS, KEYS, label_atoms, piano_roll, salience, smooth, top_frequency

SECONDS = 30
DELTAS = range(15, 46)
SMOOTHING = 200  # ms


def true_roll(recording: Path, frames: int, hop: float) -> np.ndarray:
    middles, roll = (np.arange(frames) + 0.5) * hop, np.zeros((frames, len(KEYS)), bool)
    for note in read_notes(recording.with_suffix(".csv")):
        roll[(note.onset <= middles) & (middles < note.offset), note.pitch - KEYS[0]] = True
    return roll


def count(saliences: Matrix, truth: np.ndarray) -> np.ndarray:
    """For each δ: the frames that are right, that are found, and that are true."""
    rolls = (piano_roll(saliences, delta) for delta in DELTAS)
    return np.array([((roll & truth).sum(), roll.sum(), truth.sum()) for roll in rolls])


def best(counts: Sequence[np.ndarray]) -> tuple[float, float, float, int]:
    """P, R and F in percent, and δ."""
    right, found, true = np.sum(counts, axis=0).T
    at = int(np.argmax(right / (found + true)))
    return 100 * right[at] / found[at], 100 * right[at] / true[at], 200 * right[at] / (found + true)[at], DELTAS[at]


def row(pieces: Sequence[tuple[Path, ErbSpectrum, Matrix]], algorithm: str) -> str:
    plain, smoothed, told, spent = [], [], [], 0.0
    for path, erb, spectra in pieces:
        truth, start = true_roll(path, len(spectra), erb.hop), time.process_time()
        gains, atoms = factorise(spectra, algorithm=algorithm)
        saliences = salience(gains, atoms, label_atoms(atoms, erb.centres))
        spent += time.process_time() - start
        plain.append(count(saliences, truth))
        smoothed.append(count(smooth(saliences, SMOOTHING), truth))
        from_truth = KEYS[(gains.T @ truth / np.sqrt(truth.sum(axis=0) + 1)).argmax(axis=1)]
        told.append(count(salience(gains, atoms, from_truth), truth))
    precision, recall, f, delta = best(plain)
    worst = int(np.argmin([best([counts])[2] for counts in plain]))
    without = f"{best(plain[:worst] + plain[worst + 1 :] or plain)[2]:.1f} ({pieces[worst][0].stem})"
    speed = SECONDS * len(pieces) / spent
    figures = f"{precision:.1f} | {recall:.1f} | {f:.1f} | {delta} | {speed:.0f}"
    return f"{algorithm} | {figures} | {best(smoothed)[2]:.1f} | {best(told)[2]:.1f} | {without}"


def main(folders: list[Path], bands: list[int] | None = None) -> None:
    print("| folder | bands | algorithm | P | R | F | δ | × real time | F smoothed | F, true labels | F, worst out |")
    print("|---" * 11 + "|")
    for folder in folders:
        for size in bands or (250, 512, 1024):
            pieces = []
            for file in map(AudioFile, find_audio([folder])):
                erb = ErbSpectrum(file.rate, size, top_frequency(size))
                pieces.append((file.path, erb, erb.analyse(file.blocks(seconds=SECONDS))))
            for algorithm in reversed(ALGORITHMS):
                print(f"| {folder.name} | {size} | {row(pieces, algorithm)} |", flush=True)
