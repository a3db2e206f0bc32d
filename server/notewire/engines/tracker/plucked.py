"""Guitar and bass: struck notes whose pitch can move afterwards.

The network knows only keys, and may report each one that a bend or a slide crosses. So every note's pitch is followed,
and an onset with no pluck, close to a ringing note, is held back until it is known whether that note has moved there.
With `bends` such a note goes on, and bends. Without, it gives way to a new one where it comes to rest.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples
from notewire.core.clock import HOP
from notewire.core.notes import Bend, velocity_of
from notewire.core.params import Params
from notewire.dsp.pitch.glide import GlideSpectrum
from notewire.dsp.spectrum import bands
from notewire.engines.held import HeldNotes
from notewire.engines.stages import Decoded, NoteDecoder
from notewire.engines.tracker.front_end import Tracker
from notewire.engines.tracker.network import SOUNDING
from notewire.engines.tracker.plucks import PluckDetector, String
from notewire.engines.tracker.struck import Struck, StruckTracker
from notewire.engines.tracker.struck_onsets import StruckPicker
from notewire.engines.tuning import Tuner

BENDS = p.Param(
    "bends", 0, "1 sends a bend or slide as one note with /bend and MPE. 0 sends its ends.", 0, 1, basic=True
)
_NEAR = 2.5  # semitones from a ringing note within which it may have moved to an onset
_SAME = 0.7  # semitones within which a pluck stops a note that has moved
_MAX_BENDING = 15  # notes at once: as many as an MPE zone has member channels
_MOVING = 0.08  # semitones that a note's pitch must have spanned lately to count as moving
_WAIT = 0.05  # seconds, beyond the spectrum's lag, for which an unclear onset or note-off is held back
_UNSETTLED = 0.07  # seconds after a pluck, in which an older note could be drawn to the new one
_CONTINUOUS = 0.35  # share of its recent loudness that a note must keep where it moves to
_RINGING = 0.7  # share of its recent loudness above which a note outlasts the network's note-off
_SMEARED = 0.55  # the same for a note that is starting to move, which is smeared across the window
_DAMPED = 0.25  # share of its recent loudness under which a note that has moved ends
_FAINT = 0.04  # share of its peak under which a note that has moved ends, if the network also says off
_GONE = 0.01  # share of its peak under which it ends regardless
_COVERED = 6  # frames for which a note may be masked by others before the network is asked
_NEVER = 1e9  # a loudness that no note reaches


@dataclass
class _PendingOnset:
    time: float
    strength: float
    end: float | None = None


class PluckedDecoder(NoteDecoder):
    """`window` is enough samples to resolve the partials of the lowest note.

    The bundled keys under `listed_from` have no activation until `low` is lowered.
    """

    def __init__(self, tracker: Tracker, notes: HeldNotes, tuner: Tuner, *, window: int, listed_from: int = 0) -> None:
        super().__init__(notes, tuner)
        self._tracker, self._picker, self._listed_from = tracker, StruckPicker(len(tracker.keys)), listed_from
        self._spectrum, self._plucks = GlideSpectrum(bands.RATE, window), PluckDetector()
        self._strings: dict[int, String] = {}  # by the pitch of the note-on
        self._pending: dict[int, _PendingOnset] = {}
        self._now = 0.0
        notes.on_end = self._strings.pop

    def configure(self, params: Params) -> None:
        super().configure(params)
        self._picker.configure(params)
        keys = self._tracker.template_keys
        bundled = np.array_equal(keys, self._tracker.keys)
        self._hidden = int(np.searchsorted(keys, min(params["low"], self._listed_from))) if bundled else 0
        self.pitches = keys[self._hidden :]

    def warm_up(self) -> None:
        self._spectrum.follow(60, [], 0.0)

    def step(self, frame: Samples, now: float) -> Decoded:
        tracker, self._now = self._tracker, now
        self._plucks.add(tracker.observer.spectrum.spectra[bands.SHORT])
        if self._strings:
            self._spectrum.read(frame)
            self._follow_strings()
        for key, ago, starts in self._picker.pick(tracker.outputs, tracker.features.only_noise):
            if starts:
                self._struck(int(tracker.keys[key]), now - ago, tracker.strength(key))
            else:
                self._damped(int(tracker.keys[key]), now - ago)
        for pitch, onset in list(self._pending.items()):
            self._resolve(pitch, onset)
        for pitch, string in list(self._strings.items()):
            self._end_if_over(pitch, string)
        return tracker.activations[self._hidden :], self._bends() if self.params["bends"] else ()

    def _follow_strings(self) -> None:
        unsettled = self._plucks.since(_UNSETTLED)
        for key, string in self._strings.items():
            if self._now - self.notes.held[key].time > 1.5 * self._spectrum.lag:  # it fills most of the window
                others = [other.pitch for other in self._strings.values() if other is not string]
                least = _NEVER if unsettled else _CONTINUOUS * string.recent
                pitch, loudness, stands_out = self._spectrum.follow(string.pitch, others, least)
                string.update(key, pitch, loudness)
                string.covered = 0 if stands_out else string.covered + 1

    def _struck(self, pitch: int, time: float, strength: float) -> None:
        near = any(
            abs(string.pitch - pitch) < _NEAR and self.notes.held[key].time < time - _UNSETTLED
            for key, string in self._strings.items()
        )
        self._pending.pop(pitch, None)
        if near and not self._plucks.since(self._now - time):
            self._pending[pitch] = _PendingOnset(time, strength)
        else:
            self._pluck(pitch, time, strength)

    def _damped(self, pitch: int, time: float) -> None:
        if pitch in self._pending:
            self._pending[pitch].end = time
            return
        for key, string in list(self._strings.items()):
            if not string.moved and key == pitch:
                string.pending_end = time
            elif string.moved and round(string.pitch) == pitch and string.loudness < _RINGING * string.recent:
                self.notes.end(key, time)

    def _resolve(self, pitch: int, onset: _PendingOnset) -> None:
        """Drops an onset that a moving note explains, and sends one that none can."""
        passed = any(string.has_crossed(key, pitch) for key, string in self._strings.items())
        coming = any(s.range > _MOVING and abs(s.pitch - pitch) < _NEAR for s in self._strings.values())
        if passed or self._now - onset.time > self._spectrum.lag + _WAIT * (3 if coming else 1):
            del self._pending[pitch]
            if not passed:
                self._pluck(pitch, onset.time, onset.strength)
                if onset.end is not None:
                    self.notes.end(pitch, onset.end)

    def _end_if_over(self, key: int, string: String) -> None:
        now = self._now - self._spectrum.lag
        if not string.moved:
            setting_off = string.range > _MOVING or abs(string.pitch - key) > 0.3
            ringing = string.loudness > (_SMEARED if setting_off else _RINGING) * string.recent > 0
            wait = _WAIT * (8 if setting_off else 1)
            if string.pending_end is not None and not (ringing and now - string.pending_end < wait):
                self.notes.end(key, string.pending_end)
        elif string.loudness < max(_DAMPED * string.recent, _GONE * string.peak):
            self.notes.end(key, now)
        elif (string.covered > _COVERED or string.loudness < _FAINT * string.peak) and not self._sounds(string):
            self.notes.end(key, now - min(string.covered, _COVERED) * HOP)
        elif not self.params["bends"] and (arrival := string.arrival(key)) is not None and key not in self.notes.muted:
            arrived = now - len(string.path) * HOP
            self.notes.end(key, arrived)
            if arrival not in self._strings:
                self._pluck(arrival, arrived, string.loudness, string.pitch)

    def _sounds(self, string: String) -> bool:
        row = round(string.pitch) - self._tracker.keys[0]
        return bool(self._tracker.outputs[max(row - 1, 0) : row + 2, SOUNDING].sum() > self.params["release_threshold"])

    def _pluck(self, key: int, time: float, strength: float, arrived_at: float | None = None) -> None:
        """Starts a note, which stops any that had moved to its pitch."""
        if not self.notes.may_start(key, time):
            return
        for held, string in list(self._strings.items()):
            if held == key or (string.moved and abs(string.pitch - key) < _SAME):
                self.notes.end(
                    held, time if string.moved or string.pending_end is None else min(time, string.pending_end)
                )
        if self.params["bends"] and len(self._strings) >= _MAX_BENDING:
            self.notes.end(min(self._strings, key=lambda held: self._strings[held].loudness), time)
        self.notes.start(key, time, velocity_of(strength))
        self._strings[key] = String(arrived_at or key, strength, moved=arrived_at is not None)

    def _bends(self) -> tuple[Bend, ...]:
        offset = self.tuner.offset
        return tuple(Bend(key, string.pitch + offset - key, string.loudness) for key, string in self._strings.items())


class Guitar(Struck):
    PARAMS = (*Struck.PARAMS, BENDS)
    FRONT_END = StruckTracker
    DECODER = partial(PluckedDecoder, window=1024, listed_from=37)


class Bass(Struck):
    PARAMS = (*Struck.PARAMS, BENDS.but(default=1))
    FRONT_END = StruckTracker
    DECODER = partial(PluckedDecoder, window=2048)
