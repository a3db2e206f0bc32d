"""A singer's notes against labels whose pitches are not rounded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from mir_eval import transcription
from mir_eval.util import f_measure

from lab.harness.measuring import SECONDS
from notewire.core.notes import Note, frequency


class NoteScores(NamedTuple):
    """Means over the recordings in percent, and delays over all matched notes in ms."""

    onsets: float  # F1: within 50 ms and 50 cents
    offsets: float  # F1, with the end as well
    any_pitch: float  # F1 of the onsets alone
    delay: float  # median
    late: float  # 95th percentile


def note_scores(truths: Sequence[np.ndarray], found: Sequence[Sequence[Note]]) -> NoteScores:
    """A truth has rows of onset, offset and pitch."""
    rows, delays = [], []
    for truth, notes in zip(truths, found, strict=True):
        truth, notes = truth[truth[:, 0] < SECONDS], [note for note in notes if note.onset < SECONDS]
        ours = np.array([(note.onset, note.offset, note.pitch) for note in notes]).reshape(-1, 3)
        both = truth[:, :2], frequency(truth[:, 2]), ours[:, :2], frequency(ours[:, 2])
        onsets = transcription.match_notes(*both, offset_ratio=None)
        matches = onsets, transcription.match_notes(*both), transcription.match_note_onsets(truth[:, :2], ours[:, :2])
        rows.append([100 * f_measure(len(m) / max(len(ours), 1), len(m) / len(truth)) for m in matches])
        delays += [1000 * (notes[j].emitted - truth[i, 0]) for i, j in onsets]
    return NoteScores(*np.mean(rows, axis=0).tolist(), *np.percentile(delays or [np.nan], [50, 95]).tolist())
