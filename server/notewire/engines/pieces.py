"""A long recording goes in overlapping pieces, so that memory does not grow with it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.notes import Note
from notewire.dsp.spectrum.framer import check_rate
from notewire.engines.base import Progress

# Seconds. A piece answers for the onsets in its core. It hears what rings into the core, and how its last notes end.
BEFORE, CORE, AFTER = 3.0, 60.0, 6.0
_SAME_NOTE = 0.06  # two pieces may place one onset this far apart


def _pieces(blocks: Iterable[Samples], rate: float) -> Iterator[tuple[Samples, float, float, float]]:
    """(audio, its start, the start and the end of its core). The last core has no end."""
    held: list[Samples] = []
    first = count = 0
    seam = 0.0
    for block in blocks:
        held.append(block)
        count += len(block)
        while count > (size := round((seam + CORE + AFTER) * rate) - first):
            audio = np.concatenate(held)
            yield audio[:size], first / rate, seam, seam + CORE
            seam += CORE
            dropped = round((seam - BEFORE) * rate) - first
            held, first, count = [audio[dropped:]], first + dropped, count - dropped
    if count:
        yield np.concatenate(held), first / rate, seam, np.inf


def in_pieces(
    blocks: Iterable[Samples], rate: float, progress: Progress, transcribe: Callable[[Samples, Progress], list[Note]]
) -> list[Note]:
    """Joins the notes that `transcribe` finds in each piece. All are emitted at the end of the input."""
    check_rate(rate)
    notes: list[Note] = []
    latest: dict[int, Note] = {}  # by pitch
    end = 0.0
    for audio, start, seam, next_seam in _pieces(blocks, rate):
        end = start + len(audio) / rate
        report = _last_stretch(progress, seam / end) if next_seam == np.inf else lambda done: None
        for found in sorted(transcribe(audio, report), key=lambda note: note.onset):
            note = replace(found, onset=start + max(found.onset, 0.0), offset=min(start + found.offset, end))
            note.curve = [(start + time, bend, loudness) for time, bend, loudness in found.curve]
            before = latest.get(note.pitch)
            # The two pieces may each put a note on the other's side of the seam, so the later one reaches back.
            doubled = before is not None and before.onset < seam and note.onset - before.onset < _SAME_NOTE
            if seam - _SAME_NOTE <= note.onset < min(next_seam, note.offset) and not doubled:
                if before is not None:
                    before.offset = min(before.offset, note.onset)
                notes.append(note)
                latest[note.pitch] = note
    return sorted((replace(n, emitted=end) for n in notes if n.offset > n.onset), key=lambda n: (n.onset, n.pitch))


def _last_stretch(progress: Progress, before: float) -> Progress:
    return lambda done: progress(before + done * (1 - before))
