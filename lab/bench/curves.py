"""The pitch curve that an engine sends, against a true one."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from mir_eval import melody

from notewire.core.notes import Frame, Note, frequency


def true_curve(recording: Path) -> np.ndarray:
    """Rows of times and of Hz, which is 0 where there is no pitch."""
    return np.loadtxt(recording.with_suffix(".f0.csv"), delimiter=",", skiprows=1).T


def sent_curve(notes: Sequence[Note], times: np.ndarray, *, from_onset: bool) -> np.ndarray:
    """The pitch in Hz at each time, and 0 where no note sounds.

    A note counts from when it was sent, or with `from_onset` from where it is placed, as a MIDI file has it.
    """
    hertz = np.zeros(len(times))
    for note in notes:
        during = (times >= (note.onset if from_onset else note.emitted)) & (times <= note.offset)
        at, semitones, _ = np.array(note.curve or [(note.onset, 0, 0)]).T
        hertz[during] = frequency(note.pitch + np.interp(times[during], at, semitones))
    return hertz


def f0_curve(frames: Sequence[Frame], times: np.ndarray) -> np.ndarray:
    """The last /f0 that had been sent by each time, in Hz."""
    at, hertz = np.array([(-1, 0), *((round(f.time, 3), frequency(f.f0.pitch)) for f in frames if f.f0)]).T
    return hertz[np.searchsorted(at, times.round(3), side="right") - 1]


def raw_pitch_accuracy(times: np.ndarray, true_hertz: np.ndarray, hertz: np.ndarray) -> float:
    """The percentage of voiced frames that are within 50 cents."""
    return float(100 * melody.raw_pitch_accuracy(*melody.to_cent_voicing(times, true_hertz, times, hertz)))


def raw_chroma_accuracy(times: np.ndarray, true_hertz: np.ndarray, hertz: np.ndarray) -> float:
    """The same, in any octave."""
    return float(100 * melody.raw_chroma_accuracy(*melody.to_cent_voicing(times, true_hertz, times, hertz)))
