"""The MIREX metrics that Dessein et al. 2010 report (Tables 1 and 2), through mir_eval, and delay."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from mir_eval import multipitch, transcription, util

from notewire.core.notes import Note

_FRAME = 0.01  # seconds
_SHORTEST = 1e-3  # seconds; mir_eval refuses a note of no length


@dataclass(frozen=True)
class Score:
    """`metrics` are in percent, named frame_*, onset_* and offset_* (onset and offset both right).

    `pairs` are the (reference, estimate) notes that match by onset.
    """

    metrics: dict[str, float]
    pairs: list[tuple[Note, Note]]

    def __getitem__(self, name: str) -> float:
        return self.metrics[name]

    @property
    def delays(self) -> list[float]:
        """Seconds from each true onset to the sending of its note-on."""
        return [found.emitted - true.onset for true, found in self.pairs]


def score(
    reference: Sequence[Note], estimate: Sequence[Note], seconds: float | None = 30, tolerance: float = 0.05
) -> Score:
    """Over the first `seconds`. An offset is right within 20% of the note's length, or 50 ms if that is more."""
    reference, estimate = _cut(reference, seconds), _cut(estimate, seconds)
    by_onset = _match(reference, estimate, tolerance, offset_ratio=None)
    by_both = _match(reference, estimate, tolerance, offset_ratio=0.2)
    levels = {
        "frame": _frame_metrics(reference, estimate),
        "onset": _note_metrics(by_onset, len(reference), len(estimate)),
        "offset": _note_metrics(by_both, len(reference), len(estimate)),
    }
    metrics = {f"{level}_{name}": 100 * float(x) for level, found in levels.items() for name, x in found.items()}
    return Score(metrics, by_onset)


def summarise(scores: Sequence[Score], *, delay: bool = True) -> dict[str, float | None]:
    """Each metric's mean over files, and the delay over the matched notes of them all (None if there are none)."""
    summary: dict[str, float | None] = {name: float(np.mean([s[name] for s in scores])) for name in scores[0].metrics}
    delays = [1000 * seconds for one in scores for seconds in one.delays] if delay else []
    for name, percentile in (("delay_median_ms", 50), ("delay_p95_ms", 95)):
        summary[name] = float(np.percentile(delays, percentile)) if delays else None
    return summary


def _cut(notes: Sequence[Note], seconds: float | None) -> list[Note]:
    end = np.inf if seconds is None else seconds
    kept = (replace(note, onset=max(note.onset, 0.0)) for note in notes if note.onset < end)
    return [replace(note, offset=max(min(note.offset, end), note.onset + _SHORTEST)) for note in kept]


def _intervals(notes: Sequence[Note]) -> np.ndarray:
    return np.array([(note.onset, note.offset) for note in notes]).reshape(-1, 2)


def _match(
    reference: list[Note], estimate: list[Note], tolerance: float, offset_ratio: float | None
) -> list[tuple[Note, Note]]:
    """Pitch by pitch, which gives the same pairs: mir_eval's tables of all against all would not fit an hour."""
    pairs = []
    for pitch in sorted({note.pitch for note in reference} & {note.pitch for note in estimate}):
        true, found = ([note for note in notes if note.pitch == pitch] for notes in (reference, estimate))
        arrays = _intervals(true), np.ones(len(true)), _intervals(found), np.ones(len(found))
        matching = transcription.match_notes(*arrays, onset_tolerance=tolerance, offset_ratio=offset_ratio)
        pairs += [(true[i], found[j]) for i, j in matching]
    return pairs


def _note_metrics(pairs: list[tuple[Note, Note]], true: int, found: int) -> dict[str, float]:
    precision, recall = len(pairs) / max(found, 1), len(pairs) / max(true, 1)
    sides = (_intervals([pair[side] for pair in pairs]) for side in (0, 1))
    return {
        "precision": precision,
        "recall": recall,
        "f1": util.f_measure(precision, recall),
        "accuracy": len(pairs) / max(true + found - len(pairs), 1),
        "overlap": transcription.average_overlap_ratio(*sides, [(i, i) for i in range(len(pairs))]),
    }


def _frame_metrics(reference: list[Note], estimate: list[Note]) -> dict[str, float]:
    frames = int(max((note.offset for note in reference + estimate), default=0) / _FRAME) + 2
    rolls = np.zeros((2, frames, 128), bool)
    for roll, notes in zip(rolls, (reference, estimate), strict=True):
        for note, (first, last) in zip(notes, np.ceil(_intervals(notes) / _FRAME - 1e-6).astype(int), strict=True):
            roll[first:last, note.pitch] = True
    counts = (rolls[0] & rolls[1]).sum(axis=1), *rolls.sum(axis=2)
    with warnings.catch_warnings(action="ignore"):  # that one side is empty, which the zeros say
        precision, recall, accuracy = multipitch.compute_accuracy(*counts)
        substitution, miss, false_alarm, total = multipitch.compute_err_score(*counts)
    return {
        "precision": precision,
        "recall": recall,
        "f1": util.f_measure(precision, recall),
        "accuracy": accuracy,
        "total_error": total,
        "substitution_error": substitution,
        "miss_error": miss,
        "false_alarm_error": false_alarm,
    }
