"""Parts a recording into its notes, each with its sound and its curves (Lin et al. 2014, section 5.5).

It has the whole recording, so its windows are centred and its curves have no delay. The recording is streamed, and only
the notes now sounding are held in memory.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.fft import irfft, next_fast_len

from notewire.core.arrays import Samples
from notewire.core.notes import Note
from notewire.dsp.pitch.follower import Follower, Voice

CURVE_STEP = 0.005  # seconds between the points of a curve
_WINDOW = 0.064  # seconds
_MARGIN = 0.03  # seconds of sound kept before a note's onset and after its offset
_MAX_DRIFT = 1.0  # semitones from where the engine heard a note: a voice any further has been drawn to another


@dataclass
class SeparatedNote:
    """One note's share of a recording. `sound` begins at sample `first`; `curve` is (time, pitch, loudness)."""

    index: int
    note: Note
    first: int
    sound: Samples
    curve: list[tuple[float, float, float]] = field(default_factory=list)


def _frames(blocks: Iterable[Samples], length: int, hop: int) -> Iterator[tuple[int, Samples]]:
    """(first sample, frame), from the first frame that touches the recording to the last."""
    first, pending = hop - length, np.zeros(length - hop, np.float32)
    for block in (piece for pieces in (blocks, [np.zeros(length, np.float32)]) for piece in pieces):
        pending = np.concatenate([pending, block])
        while len(pending) >= length:
            yield first, pending[:length]
            first, pending = first + hop, pending[hop:]


def _most_at_once(notes: Sequence[Note], margin: float) -> int:
    changes = sorted(change for note in notes for change in ((note.onset - margin, 1), (note.offset + margin, -1)))
    return int(np.cumsum([0, *(step for _, step in changes)]).max())


def _heard_pitches(note: Note) -> np.ndarray:
    """Times, and the pitches that the engine heard then."""
    return np.array([(time, note.pitch + bend) for time, bend, _ in note.curve] or [(note.onset, note.pitch)]).T


def separate(
    blocks: Iterable[Samples], rate: int, notes: Sequence[Note], tuning: float = 440.0
) -> Iterator[SeparatedNote]:
    """Each note as it ends. Every bin of the spectrum is shared among the notes and the guard by their templates."""
    length, hop = 2 * next_fast_len(round(_WINDOW * rate / 2), real=True), round(CURVE_STEP * rate)
    follower = Follower(rate, length, capacity=_most_at_once(notes, _MARGIN + 2 * CURVE_STEP), tuning=tuning)
    synthesis = np.hanning(length) * hop / (np.hanning(length) @ follower.window)
    waiting = sorted(enumerate(notes), key=lambda entry: -entry[1].onset)
    parts: dict[Voice, tuple[SeparatedNote, np.ndarray]] = {}
    for first, frame in _frames(blocks, length, hop):
        time = (first + length / 2) / rate
        for voice in [voice for voice, (part, _) in parts.items() if time > part.note.offset + _MARGIN]:
            follower.remove(voice)
            yield parts.pop(voice)[0]
        while waiting and time >= waiting[-1][1].onset - _MARGIN:
            index, note = waiting.pop()
            sound = np.zeros(max(round((note.offset + _MARGIN - time) * rate), 0) + length + hop, np.float32)
            parts[follower.add(note.pitch, from_guard=False)] = (
                SeparatedNote(index, note, first, sound),
                _heard_pitches(note),
            )
        if not parts:
            continue
        for voice, (part, curve) in parts.items():
            heard = float(np.interp(time, *curve))
            if abs(voice.pitch - heard) > _MAX_DRIFT or time < part.note.onset:
                follower.steer(voice, heard)
        transform = follower.step(frame)
        pieces = irfft(follower.shares() * transform, length) * synthesis
        for (voice, (part, _)), piece in zip(parts.items(), pieces, strict=True):
            part.sound[first - part.first :][:length] += piece
            if part.note.onset <= time <= max(part.note.offset, part.note.onset + CURVE_STEP):
                part.curve.append((time, follower.pitch_at(voice, frame), voice.loudness))
    yield from (part for part, _ in parts.values())
