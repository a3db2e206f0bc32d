"""Lin, Wang, Chen, Chen, Chang and Su 2014: notes found in a guard template, and followed until they fade.

The paper's window is 4096 samples at 44.1 kHz. Half as many at half the rate give the same bins, up to 11 kHz. Its hop
is 5.8 ms; two steps of 5 ms make one of our frames.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples
from notewire.core.clock import HOP
from notewire.dsp.pitch.follower import Voice
from notewire.engines.base import LiveMethod
from notewire.engines.bending import BendingNotes
from notewire.engines.held import HeldNotes
from notewire.engines.stages import Decoded, FrontEnd, NoteDecoder
from notewire.engines.tuning import Tuner

_RATE, _LENGTH, _STEP = 22050, 2048, 110
_QUIETEST = 0.01  # −60 dBFS: nothing quieter is a note
_PEAK_FALL = 10 ** (-8 * HOP / 20)  # 8 dB a second
_TAIL_FALL = 10 ** (-3 * HOP / 20)
_SAME = 0.5  # semitones within which two pitches are one note
_EMPTY = 0.06  # of a template's partials: when no more is left off the multiples of 2 or of 3, its note has gone
# How long ago a change was that has just been seen: a note is found before it reaches the middle of the window, and
# has faded only when it is well past it.
_START_LAG, _END_LAG = 0.045, 0.08


@dataclass
class _Candidate:
    """A pitch that has stayed in the guard template since `time`."""

    pitch: float
    loudness: float
    time: float


class GuardDecoder(NoteDecoder):
    """The follower is its whole analysis, so it has no use for a front end."""

    def __init__(self, front_end: FrontEnd, notes: HeldNotes, tuner: Tuner) -> None:
        super().__init__(notes, tuner)
        self.pitches = np.arange(21, 109)
        self.bending = BendingNotes(notes, _RATE, _LENGTH, self.pitches)
        self._follower = self.bending.follower
        self._candidate: _Candidate | None = None
        self._recent_peak = 0.0
        self._tails = np.zeros(128)  # at each pitch, the most that can be left of a note that has faded

    def step(self, frame: Samples, now: float) -> Decoded:
        self._follower.step(frame[:_LENGTH])
        self._follower.step(frame[_STEP:])
        self._recent_peak *= _PEAK_FALL
        self._tails *= _TAIL_FALL
        for pitch, note in list(self.bending.held.items()):
            voice, release = note.voice, self.params["release_threshold"] * note.voice.peak
            self._recent_peak = max(self._recent_peak, voice.loudness)
            if voice.loudness < release or self._is_lost(voice):
                self._tails[pitch] = 1.5 * min(voice.loudness, release)
                self.notes.end(pitch, now - _END_LAG)
        self._watch_guard(now)
        self.bending.split_at_steps(now)
        activations = np.zeros(len(self.pitches), np.float32)
        for voice in self._follower.voices:
            activations[self.bending.row_of(voice.pitch)] += voice.loudness
        return activations, self.bending.bends(frame, self.tuner.offset)

    def exact_pitches(self, pitches: Sequence[int]) -> list[float | None]:
        return self.bending.exact_pitches(pitches)

    def warm_up(self) -> None:
        self.bending.warm_up()

    def _is_lost(self, voice: Voice) -> bool:
        """Whether its template now holds only noise, an octave or twelfth above, or a newer voice's note."""
        newer = self._follower.voices[self._follower.voices.index(voice) + 1 :]
        if voice.loudness < _QUIETEST / 2 or any(abs(other.pitch - voice.pitch) < _SAME for other in newer):
            return True
        partials = self._follower.partials(voice)
        return bool(max(partials[1::2].sum(), partials[2::3].sum()) >= (1 - _EMPTY) * partials.sum())

    def _watch_guard(self, now: float) -> None:
        before, self._candidate = self._candidate, None
        if (found := self._follower.find(self.params["low"], self.params["high"])) is None:
            return
        pitch, loudness, share = found
        least = max(_QUIETEST, 0.1 * self._recent_peak, self._tails[round(pitch)])
        if share < self.params["threshold"] or loudness < least:
            return
        if before is None or abs(before.pitch - pitch) > _SAME or loudness < 0.9 * before.loudness:  # an echo fades
            before = _Candidate(pitch, loudness, now)
        before.pitch, self._candidate = pitch, before
        if now - before.time >= self.params["min_duration"] / 1000 - HOP / 2:
            onset, self._candidate = before.time - _START_LAG, None
            for held, note in list(self.bending.held.items()):
                if min(abs(note.voice.pitch - pitch - interval) for interval in (0, 12, 19.02, 24)) < _SAME:
                    self.notes.end(held, onset)  # all of its partials are the new note's too
            self.bending.start(round(pitch), pitch, onset, loudness, from_guard=True)


class Lin2014(LiveMethod):
    PARAMS = (
        p.THRESHOLD.but(default=0.3, help="The share of the sound that a new note must have. Lower it for more notes."),
        p.RELEASE_THRESHOLD.but(default=0.1, help="The share of its own peak under which a note ends (the paper's T)."),
        p.MIN_DURATION.but(help="How long a new pitch must last before it is sent."),
        p.GATE,
        p.GAIN,
        p.TUNING,
        p.FOLLOW_TUNING,
        p.LOW.but(default=36),
        p.HIGH,
    )
    FRAMING = (_RATE, _LENGTH + _STEP)
    DECODER = GuardDecoder
