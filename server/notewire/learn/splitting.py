"""A recording of several keys, played one after another, cut into its notes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from notewire.core.arrays import Samples
from notewire.learn.pitch import PitchEstimate, estimate_note, find_attack, loudness, second_note

SHORTEST = 0.35  # seconds from one note to the next: any less is too little to learn from
_HOP, _WINDOW = 0.02, 0.08  # seconds
_BAND = (40, 5000)  # Hz
_PAST = (14, 4)  # hops back, from and to, that a frame is compared with: a cycle of vibrato, clear of its own window
_NEW = 0.25  # the share of a spectrum that must be new, for a note to have started
_FAINTEST = 0.02  # of the loudest note's amplitude (−34 dB): anything under it is a damper, or the bench
_LEAD = 0.1  # seconds before a start in which its attack may lie
_STRUCK_AGAIN = 3.0  # in amplitude, over what was left of the same key
_STRUCK_OVER = 1.5  # the same, for a key that could pass for a partial of the last one, such as its octave
_OVERTONES = (12, 19, 24)  # semitones
_PITCHED = 0.3  # the fit from which a sound is more than a knock
_SURE = 0.8  # and from which it is surely a note
_MOST_CROWDED = 0.5  # the share of sounds that may be chords or too short; more makes it a piece of music


class Piece(NamedTuple):
    """A sound from its attack, which is `time` seconds into the recording."""

    time: float
    audio: Samples
    estimate: PitchEstimate


@dataclass
class Split:
    """`unclear` are the times of sounds that are chords, too short, or of no plain pitch."""

    notes: list[Piece] = field(default_factory=list)
    unclear: list[float] = field(default_factory=list)

    @property
    def is_music(self) -> bool:
        return len(self.unclear) > _MOST_CROWDED * (len(self.notes) + len(self.unclear))

    @property
    def is_doubtful(self) -> bool:
        """Whether it may be one note after all, with its key's thump, or a waver in its pitch."""
        plain = len(self.notes) == 2 and not self.unclear and all(n.estimate.fits.max() > _SURE for n in self.notes)
        return not plain and len(self.notes) < 3 and len(self.unclear) < 6


def split(read: Callable[[], Iterable[Samples]], rate: int, tuning: float, longest: float) -> Split | None:
    """None if the recording holds one note. `read` streams it from its start. `longest` is seconds kept of a note."""
    starts = _find_starts(read(), rate)
    if len(starts) < 2:
        return None
    result, pitches = Split(), set()
    lead, before = round(_LEAD * rate), np.zeros(0, np.float32)
    goes_on = None  # the pitch of the last note, while nothing else has come between
    for start, audio in _cut(read(), [max(start - lead, 0) for start in starts], round((longest + 1) * rate)):
        attack = _attack(audio, lead, rate) if start else find_attack(audio[: 3 * lead], rate) or 0
        note, ringing = audio[attack:], np.concatenate([before, audio[:attack]])
        before, time = audio[-rate:], (start + attack) / rate
        estimate = estimate_note(note, rate, tuning)
        rise = loudness(note, rate) / (float(ringing[-2 * lead :].std()) + 1e-12) if len(ringing) else np.inf
        if estimate.best == goes_on and rise > _STRUCK_OVER:  # struck over a note, its octave sounds like that note
            new = estimate_note(note, rate, tuning, ringing)
            estimate = new if new.best - estimate.best in _OVERTONES and new.fits.max() > _SURE else estimate
        if goes_on is not None and _is_same_note(estimate, goes_on, rise):
            last = result.notes.pop()
            result.notes.append(last._replace(audio=np.concatenate([last.audio, audio])[: round(longest * rate)]))
            continue
        goes_on = estimate.pitch
        if len(note) >= SHORTEST / 4 * rate and estimate.fits.max() > _PITCHED:
            pitches.add(estimate.best % 12)
        if goes_on is None or len(audio) < SHORTEST * rate or second_note(note, rate, goes_on, tuning, ringing):
            result.unclear.append(time)
            goes_on = None
        else:
            result.notes.append(Piece(time, note[: round(longest * rate)].copy(), estimate))
    several = len(result.notes) > 1 or (len(pitches) > 2 and result.is_music)
    return result if several else None


def _is_same_note(estimate: PitchEstimate, pitch: int, rise: float) -> bool:
    """A change of bow, a beat between strings or a partial that blooms is no new note, unless it is much louder."""
    louder = rise > (_STRUCK_AGAIN if estimate.best == pitch else _STRUCK_OVER)
    return not louder and estimate.fits[pitch] >= 0.6 * estimate.fits.max()


def _attack(audio: Samples, lead: int, rate: int) -> int:
    """It lies near the end of the lead, though a ringing note may hide just where."""
    found = find_attack(audio[: 3 * lead], rate)
    return found if found is not None and lead // 4 < found < 2 * lead else min(lead, len(audio) // 2)


def _find_starts(blocks: Iterable[Samples], rate: int) -> list[int]:
    """The samples at which partials appear that were not there just before, as they do in a slur too."""
    hop = round(_HOP * rate)
    novelties, levels = np.array(list(_novelty(blocks, rate))).reshape(-1, 2).T
    if not len(levels):
        return []
    reach = round(0.2 / _HOP)
    coming = scipy.ndimage.maximum_filter1d(levels, reach, origin=-(reach // 2))
    starting = (novelties > _NEW) & (coming > _FAINTEST * levels.max())
    starts: list[int] = []
    last = -reach
    for frame in np.flatnonzero(starting).tolist():
        if frame - last > _PAST[1]:
            starts.append(frame)
        elif frame - starts[-1] >= 2 * _PAST[1] and levels[frame] > 10 * levels[starts[-1] : frame - _PAST[1]].max():
            starts[-1] = frame  # that was the finger, or the room at the start of the file
        last = frame
    return [max(frame * hop - hop // 2, 0) for frame in starts]


def _novelty(blocks: Iterable[Samples], rate: int) -> Iterator[tuple[float, float]]:
    """For the window that ends with each hop: the share of its spectrum that is new, and its amplitude."""
    hop, window = round(_HOP * rate), np.hanning(round(_WINDOW * rate)).astype(np.float32)
    band = slice(*(round(hertz * _WINDOW) for hertz in _BAND))
    audio, past = np.zeros(len(window) - hop, np.float32), None
    for block in blocks:
        audio = np.concatenate([audio, block])
        if len(audio) < len(window):
            continue
        frames = np.lib.stride_tricks.sliding_window_view(audio, len(window))[::hop]
        audio = audio[len(frames) * hop :]
        spectra = np.abs(np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * window))[:, band]
        past = np.vstack([np.zeros((_PAST[0], spectra.shape[1])) if past is None else past[-_PAST[0] :], spectra])
        for index, spectrum in enumerate(spectra):
            known = past[index : index + _PAST[0] - _PAST[1]].max(axis=0)
            new = (spectrum - 1.5 * known).clip(min=0)
            yield float(new.sum() / (spectrum.sum() + 1e-12)), float(np.linalg.norm(spectrum))


def _cut(blocks: Iterable[Samples], starts: list[int], most: int) -> Iterator[tuple[int, Samples]]:
    """The audio from each start to the next, and from the last to the end, cut short soon after `most` samples."""
    edges, parts, read = [*starts], [np.zeros(0, np.float32)], 0
    opened: int | None = None
    for block in blocks:
        while edges and edges[0] < read + len(block):
            head, block = np.split(block, [edges[0] - read])
            if opened is not None:
                yield opened, np.concatenate([*parts, head])
            opened = read = edges.pop(0)
            parts = []
        if opened is not None and read - opened < most:
            parts.append(block)
        read += len(block)
    if opened is not None:
        yield opened, np.concatenate(parts)
