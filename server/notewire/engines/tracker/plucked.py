"""Guitar and bass: struck notes whose pitch can move afterwards.

The network knows only keys, and may report each one that a bend or a slide crosses. So every note's pitch is followed,
and an onset with no pluck, close to a ringing note, is held back until it is known whether that note has moved there.
With `bends` such a note goes on, and bends. Without, it gives way to a new one where it comes to rest.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Indices, Samples, Vector
from notewire.core.clock import HOP
from notewire.core.notes import Bend, velocity_of
from notewire.dsp.pitch.glide import GlideSpectrum
from notewire.dsp.spectrum.bands import RATE, SHORT
from notewire.engines.base import EngineConfig
from notewire.engines.tracker.network import SOUNDING
from notewire.engines.tracker.plucks import Attacks, String
from notewire.engines.tracker.step import TrackerTables
from notewire.engines.tracker.struck import StruckEngine

BENDS = p.Param(
    "bends", 0, "1 sends a bend or slide as one note with /bend and MPE. 0 sends its ends.", 0, 1, basic=True
)
_NEAR, _SAME = 2.5, 0.7  # semitones from a ringing note: within its reach, and at its pitch
_MAX_BENDING = 15  # notes at once: as many as an MPE zone has member channels
_MOVING = 0.08  # semitones lately
_PATIENCE = 0.05  # seconds for which a doubt may last beyond the spectrum's lag
_UNSETTLED = 0.07  # seconds after a pluck, in which an older note could be drawn to the new one
_CONTINUOUS, _RINGING, _SMEARED, _DAMPED = 0.35, 0.7, 0.55, 0.25  # shares of a note's recent loudness
_COVERED = 6  # frames
_NEVER = 1e9  # a loudness that no note reaches
_FAINT, _GONE = 0.04, 0.01  # shares of its peak: with the network's word for it, and without


@dataclass
class _Onset:
    time: float
    strength: float
    end: float | None = None


class PluckedEngine(StruckEngine):
    WINDOW: ClassVar[int]  # samples: enough to part the partials of the lowest note
    LISTED_FROM: ClassVar[int] = 0  # the bundled keys under it have no activation until `low` is lowered

    def __init__(self, config: EngineConfig, rate: float) -> None:
        self._spectrum, self._attacks = GlideSpectrum(RATE, self.WINDOW), Attacks()
        self._strings: dict[int, String] = {}  # by the pitch of the note-on
        self._waiting: dict[int, _Onset] = {}
        self._keys: Indices = np.zeros(0, np.int64)  # of the templates
        super().__init__(config, rate)

    def warm_up(self) -> None:
        super().warm_up()
        self._spectrum.follow(60, [], 0.0)

    def _configure(self) -> None:
        super()._configure()
        bundled = np.array_equal(self._keys, self.tracker.keys)
        self._hidden = int(np.searchsorted(self._keys, min(self.params["low"], self.LISTED_FROM))) if bundled else 0
        self.pitches = self._keys[self._hidden :]

    def _install(self, tables: TrackerTables) -> None:
        super()._install(tables)
        self._keys = tables.templates.keys
        self._configure()

    def _forget(self) -> None:
        super()._forget()
        self._waiting.clear()
        self._attacks = Attacks()

    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        activations = self.tracker.step(samples, self.params)
        self._attacks.add(self.tracker.observer.spectrum.spectra[SHORT])
        if self._strings:
            self._spectrum.read(samples)
            self._follow_strings()
        self._decode()
        for pitch, onset in list(self._waiting.items()):
            self._weigh(pitch, onset)
        for pitch, string in list(self._strings.items()):
            self._keep(pitch, string)
        return activations[self._hidden :], self._bends() if self.params["bends"] else ()

    def _follow_strings(self) -> None:
        unsettled = self._attacks.since(_UNSETTLED)
        for key, string in self._strings.items():
            if self.time - self._held[key].time > 1.5 * self._spectrum.lag:  # it fills most of the window
                others = [other.pitch for other in self._strings.values() if other is not string]
                least = _NEVER if unsettled else _CONTINUOUS * string.recent
                pitch, loudness, stands_out = self._spectrum.follow(string.pitch, others, least)
                string.update(key, pitch, loudness)
                string.covered = 0 if stands_out else string.covered + 1

    def _struck(self, pitch: int, time: float, strength: float) -> None:
        near = any(
            abs(string.pitch - pitch) < _NEAR and self._held[key].time < time - _UNSETTLED
            for key, string in self._strings.items()
        )
        self._waiting.pop(pitch, None)
        if near and not self._attacks.since(self.time - time):
            self._waiting[pitch] = _Onset(time, strength)
        else:
            self._pluck(pitch, time, strength)

    def _damped(self, pitch: int, time: float) -> None:
        if pitch in self._waiting:
            self._waiting[pitch].end = time
            return
        for key, string in list(self._strings.items()):
            if not string.moved and key == pitch:
                string.doubted = time
            elif string.moved and round(string.pitch) == pitch and string.loudness < _RINGING * string.recent:
                self._end(key, time)

    def _weigh(self, pitch: int, onset: _Onset) -> None:
        """Drops an onset that a moving note explains, and sends one that none can."""
        passed = any(string.has_crossed(key, pitch) for key, string in self._strings.items())
        coming = any(s.range > _MOVING and abs(s.pitch - pitch) < _NEAR for s in self._strings.values())
        if passed or self.time - onset.time > self._spectrum.lag + _PATIENCE * (3 if coming else 1):
            del self._waiting[pitch]
            if not passed:
                self._pluck(pitch, onset.time, onset.strength)
                if onset.end is not None:
                    self._end(pitch, onset.end)

    def _keep(self, key: int, string: String) -> None:
        now = self.time - self._spectrum.lag
        if not string.moved:
            # A string that sets off is smeared across the window, and so looks fainter than it is.
            setting_off = string.range > _MOVING or abs(string.pitch - key) > 0.3
            ringing = string.loudness > (_SMEARED if setting_off else _RINGING) * string.recent > 0
            patience = _PATIENCE * (8 if setting_off else 1)
            if string.doubted is not None and not (ringing and now - string.doubted < patience):
                self._end(key, string.doubted)
        elif string.loudness < max(_DAMPED * string.recent, _GONE * string.peak):
            self._end(key, now)
        elif (string.covered > _COVERED or string.loudness < _FAINT * string.peak) and not self._sounds(string):
            self._end(key, now - min(string.covered, _COVERED) * HOP)
        elif not self.params["bends"] and (arrival := string.arrival(key)) is not None and key not in self._muted:
            arrived = now - len(string.path) * HOP
            self._end(key, arrived)
            if arrival not in self._strings:
                self._pluck(arrival, arrived, string.loudness, string.pitch)

    def _sounds(self, string: String) -> bool:
        row = round(string.pitch) - self.tracker.keys[0]
        return bool(self.tracker.outputs[max(row - 1, 0) : row + 2, SOUNDING].sum() > self.params["release_threshold"])

    def _pluck(self, key: int, time: float, strength: float, arrived_at: float | None = None) -> None:
        """Starts a note, which stops any that had moved to its pitch."""
        if not self._may_start(key, time):
            return
        for held, string in list(self._strings.items()):
            if held == key or (string.moved and abs(string.pitch - key) < _SAME):
                self._end(held, time if string.moved or string.doubted is None else min(time, string.doubted))
        if self.params["bends"] and len(self._strings) >= _MAX_BENDING:
            self._end(min(self._strings, key=lambda held: self._strings[held].loudness), time)
        self._start(key, time, velocity_of(strength))
        self._strings[key] = String(arrived_at or key, strength, moved=arrived_at is not None)

    def _end(self, pitch: int, time: float) -> None:
        self._strings.pop(pitch, None)
        super()._end(pitch, time)

    def _bends(self) -> tuple[Bend, ...]:
        offset = self.tuner.offset
        return tuple(Bend(key, string.pitch + offset - key, string.loudness) for key, string in self._strings.items())


class GuitarEngine(PluckedEngine):
    PARAMS = (*StruckEngine.PARAMS, BENDS)
    WINDOW, LISTED_FROM = 1024, 37


class BassEngine(PluckedEngine):
    PARAMS = (*StruckEngine.PARAMS, BENDS.but(default=1))
    WINDOW = 2048
