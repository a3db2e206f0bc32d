"""Calibration at the keys: a state machine that is fed audio, asks for keys in turn and assesses what it hears.

It has no clock, thread or file. Time is the audio that it has been fed.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import NoteSample, note_name
from notewire.core.templates import NOISE, Templates
from notewire.learn.attacks import METER_HOP, AttackDetector, BandMeter, is_steady
from notewire.learn.keys import REACH
from notewire.learn.pitch import HIGHEST, LOWEST, RINGING, PitchEstimate, estimate_note, find_attack, second_note

MAX_STEP = 6  # wider, and a key's neighbours no longer sound like it
ROOM_SECONDS = 1.5
HOLD_SECONDS = 2.0  # from an attack until the next key is asked for; with a second to react, 30 keys take 90 s
LONGEST_SECONDS = 5.0  # kept of a note

_ROOM, _HOLD, _LONGEST = (round(seconds / METER_HOP) for seconds in (ROOM_SECONDS, HOLD_SECONDS, LONGEST_SECONDS))
_ROOM_TIMEOUT = round(10 / METER_HOP)  # a hall that is never still gets its quietest moment taken
_LEAD = 6  # hops kept from before an attack was noticed
_EARLIER = round(RINGING / METER_HOP)
_ASSESSED = _LEAD + round(0.6 / METER_HOP)  # as much as `estimate_note` reads
_CLIPPED = 0.999
_CLEAR = 100.0  # in power: a note's best band must be 20 dB over the room's
_FAINTEST = 1e-6  # in power: −60 dBFS
_PLAIN = range(28, 100)  # beyond these keys a piano is more thump than tone
_DAMPED = 84  # from here up a held string can die as fast as a damped one


class GuideState(NamedTuple):
    """`state` is noise, listening or saving (all is heard). `pitch` is the key asked for, or 0.

    `done` counts the keys that are behind, heard or skipped. Once it is saving, it counts only those that were heard.
    """

    state: str
    pitch: int
    done: int
    total: int


class Rejection(NamedTuple):
    pitch: int
    reason: str


GuideEvents = list[GuideState | Rejection]


@dataclass
class _Strike:
    """Something struck: its hops and their band powers, and the band powers and the sound from before it."""

    hops: list[Samples]
    powers: list[np.ndarray]
    before: np.ndarray
    earlier: Samples
    pitch: int = 0  # once accepted
    attack: int = 0  # sample
    peak: np.ndarray = field(default_factory=lambda: np.zeros(1))


def keys_to_ask(low: int, high: int, step: int) -> list[int]:
    """Every `step`th key from `low` up, and `high` itself if the last would be more than a semitone short of it."""
    if not 1 <= step <= MAX_STEP:
        raise NotewireError(f"The step must be from 1 (every key) to {MAX_STEP}, not {step}.")
    low, high = max(low, LOWEST), min(high, HIGHEST)
    if low > high:
        raise NotewireError(f"low and high leave no key to ask for between {LOWEST} and {HIGHEST}.")
    keys = list(range(low, high + 1, step))
    return keys + [high] * (high - keys[-1] > 1)


def fill_gaps(learned: Templates, before: Templates | None) -> Templates:
    """`learned`, but with the templates of `before` for keys that no recording is near, so that none goes deaf."""
    if before is None:
        return learned
    played = np.array([note.pitch for note in learned.notes])
    far = np.abs(before.keys[:, None] - played).min(axis=1) > REACH
    kept = before.keys[far | ~np.isin(before.keys, learned.keys)]
    if not len(kept):
        return learned
    new, old = ~np.isin(learned.pitches, kept), np.isin(before.pitches, kept)
    names = ("spectra", "pitches", "stages", "layers")
    rows = {name: np.concatenate([getattr(learned, name)[new], getattr(before, name)[old]]) for name in names}
    order = np.argsort(np.where(rows["pitches"] == NOISE, 128, rows["pitches"]), kind="stable")
    spectra, pitches, stages, layers = (rows[name][order] for name in names)
    source = f"{learned.source}. Other keys: {before.source}"
    return Templates(learned.analysis, spectra, pitches, stages, layers, source, learned.notes)


class Guide:
    """Collects `room` and one of `notes` for each of `keys`. Each call returns what to tell the player."""

    def __init__(self, keys: list[int], rate: int, tuning: float = 440.0) -> None:
        self.keys, self.rate, self._tuning = keys, rate, tuning
        self.room: Samples | None = None
        self.notes: list[NoteSample] = []
        self._meter = BandMeter(rate)
        self._detector: AttackDetector | None = None
        self._rest = np.zeros(0, np.float32)
        self._hops: deque[Samples] = deque(maxlen=_ROOM_TIMEOUT)
        self._powers: deque[np.ndarray] = deque(maxlen=_ROOM_TIMEOUT)
        self._done = 0
        self._candidate: _Strike | None = None  # not assessed yet
        self._ringing: _Strike | None = None  # accepted, and still being recorded
        self._peaks: deque[float] = deque(maxlen=3)  # of the last notes accepted
        self._calm = 0  # hops to pass before another attack counts
        self._events: GuideEvents = []

    @property
    def progress(self) -> GuideState:
        total = len(self.keys)
        if self._done == total:
            return GuideState("saving", 0, len(self.notes), total)
        if self._detector is None:
            return GuideState("noise", 0, 0, total)
        return GuideState("listening", self.keys[self._done], self._done, total)

    @property
    def finished(self) -> bool:
        return self._done == len(self.keys)

    def feed(self, block: Samples) -> GuideEvents:
        """Any block size gives the same result."""
        audio, size = np.concatenate([self._rest, np.nan_to_num(block).clip(-4, 4)], dtype=np.float32), self._meter.hop
        whole = len(audio) - len(audio) % size
        self._rest = audio[whole:]
        for hop in audio[:whole].reshape(-1, size):
            if not self.finished:
                self._read(hop)
        return self._take_events()

    def skip(self) -> GuideEvents:
        """Moves on from the key asked for. It is kept if it has been heard, and else filled from its neighbours."""
        if self.progress.state != "listening":
            raise NotewireError("No key is being asked for, so there is none to skip.")
        self._candidate = None
        self._advance()
        return self._take_events()

    def finish(self) -> GuideEvents:
        """Passes over all the keys that are left."""
        if not self.notes and self._ringing is None:
            raise NotewireError("No key has been heard yet: play one, or cancel.")
        self._done = len(self.keys) - 1
        self._advance()
        return self._take_events()

    def interrupt(self) -> GuideEvents:
        """The input had a gap, and no recording may span it."""
        self._candidate = None
        self._stop_ringing()
        return self._take_events()

    def _read(self, hop: Samples) -> None:
        power = self._meter.measure(hop)
        self._hops.append(hop)
        self._powers.append(power)
        if self._detector is None:
            self._measure_room()
            return
        for take in (self._candidate, self._ringing):
            if take is not None:
                take.hops.append(hop)
                take.powers.append(power)
        self._calm -= 1
        if self._detector.read(power) and self._calm <= 0 and self._outweighs_candidate(power):
            self._calm = 5
            hops = list(self._hops)
            earlier = np.concatenate(hops[-_LEAD - _EARLIER : -_LEAD])
            self._candidate = _Strike(hops[-_LEAD:], list(self._powers)[-_LEAD:], self._detector.before, earlier)
        if self._candidate is not None and len(self._candidate.hops) >= _ASSESSED:
            self._assess(self._candidate, self._detector.noise)
        if (take := self._ringing) is not None and self._candidate is None:
            last = take.pitch == self.keys[-1]
            if len(take.hops) >= _LEAD + _LONGEST or self._detector.is_quiet(power, take.peak):
                self._stop_ringing()
            elif self._holding and len(take.hops) >= _LEAD + _HOLD * (2 if last else 1):
                self._advance()

    @property
    def _holding(self) -> bool:
        """Whether the key asked for has been accepted already."""
        return self._ringing is not None and self._ringing.pitch == self.progress.pitch

    def _outweighs_candidate(self, power: np.ndarray) -> bool:
        """A finger or a damper is often heard just before the note."""
        return self._candidate is None or power.sum() > 2 * max(p.sum() for p in self._candidate.powers[:-3])

    def _measure_room(self) -> None:
        if len(self._powers) < _ROOM:
            return
        powers, start = np.array(self._powers), len(self._powers) - _ROOM
        if len(powers) == _ROOM_TIMEOUT:
            start = int(np.convolve(powers.sum(axis=1), np.ones(_ROOM), "valid").argmin())
        elif not is_steady(powers[start:]):
            if len(powers) == 2 * _ROOM:
                self._events.append(Rejection(0, "The room is not still: let every note die, and keep quiet."))
            return
        self.room = np.concatenate(list(self._hops)[start : start + _ROOM])
        self._detector = AttackDetector(powers[start : start + _ROOM])
        for power in powers[-_ROOM:]:
            self._detector.read(power)
        self._events.append(self.progress)

    def _assess(self, take: _Strike, noise: np.ndarray) -> None:
        self._candidate = None
        audio = np.concatenate(take.hops)
        take.peak = np.max(take.powers, axis=0)
        take.attack = self._attack_in(audio)
        estimate = estimate_note(audio[take.attack :], self.rate, self._tuning)
        faint = take.peak.sum() < max(_FAINTEST, 0.01 * float(np.median(self._peaks or [0])))
        faint |= (take.peak / noise).max() < _CLEAR
        last = self._ringing
        if last is not None and estimate.allows(last.pitch) and take.peak.sum() < 0.25 * last.peak.sum():
            return  # the last note's own beating, or its damper
        if faint and not _sounds(estimate, self.progress.pitch):
            return  # a page turning, or the bench
        self._stop_ringing(cut=len(take.hops))
        if self.finished:
            return
        pitch = self.progress.pitch
        if reason := _fault(take, audio, estimate, pitch, faint) or self._second_note_fault(take, audio, pitch):
            self._events.append(Rejection(pitch, reason))
        else:
            take.pitch, self._ringing = pitch, take
            self._peaks.append(take.peak.sum())

    def _second_note_fault(self, take: _Strike, audio: Samples, pitch: int) -> str | None:
        """A template that was learned from two keys would hear both ever after."""
        if second_note(audio[take.attack :], self.rate, pitch, self._tuning, take.earlier) is None:
            return None
        return f"That was more than one note: play {note_name(pitch)} alone."

    def _attack_in(self, audio: Samples) -> int:
        """The attack lies in the lead, though a ringing note may hide just where."""
        lead = _LEAD * self._meter.hop
        found = find_attack(audio[: 2 * lead], self.rate)
        return found if found is not None and lead // 4 <= found < lead else lead - 3 * self._meter.hop // 2

    def _stop_ringing(self, cut: int = 0) -> None:
        holding = self._holding
        self._keep(cut)
        if holding:
            self._advance()

    def _keep(self, cut: int) -> None:
        """Files the ringing note, less its last `cut` hops and whatever was struck over it."""
        if (take := self._ringing) is not None:
            cut = max(cut, len(self._candidate.hops) if self._candidate else 0)
            audio = np.concatenate(take.hops[: max(len(take.hops) - cut, _ASSESSED - _LEAD)])[take.attack :]
            audio = audio[: round(LONGEST_SECONDS * self.rate)]
            fade = np.linspace(1, 0, self._meter.hop, dtype=np.float32)
            audio[-len(fade) :] *= fade  # a cut would be a click
            self.notes.append(NoteSample(take.pitch, audio, self.rate))
            self._ringing = None

    def _advance(self) -> None:
        self._done += 1
        if self.finished:
            self._keep(0)
        self._events.append(self.progress)

    def _take_events(self) -> GuideEvents:
        events, self._events = self._events, []
        return events


def _sounds(estimate: PitchEstimate, pitch: int) -> bool:
    """Stricter than `PitchEstimate.allows`: a slip is most often a semitone or an octave, and can be played again."""
    fit, best = estimate.fits[pitch], estimate.fits[estimate.best]
    if estimate.pitch is None:
        return pitch not in _PLAIN and bool(fit >= max(0.1, 0.25 * best if pitch >= _PLAIN.stop else 0.6 * best))
    thump = pitch >= _PLAIN.stop and estimate.best == pitch - 12  # the action's knock can pass for a lower partial
    return bool(fit >= (0.6 if thump else 0.9) * best)


def _fault(take: _Strike, audio: Samples, estimate: PitchEstimate, pitch: int, faint: bool) -> str | None:
    """Why a sound cannot stand for `pitch`."""
    name = note_name(pitch)
    if np.count_nonzero(np.abs(audio) >= _CLIPPED) >= 3:
        return f"{name} clipped: lower the input's gain, or play it softer."
    if not _sounds(estimate, pitch):
        if estimate.pitch is None:
            return f"That had no clear pitch: play {name} alone."
        return f"That was {note_name(estimate.pitch)}: play {name}."
    if faint:
        return f"{name} was too quiet: play it louder, or bring the microphone closer."
    if take.before.sum() > 0.25 * take.peak.sum():
        return f"Another note was still ringing: lift the keys and the pedal, then play {name}."
    if pitch < _DAMPED and np.sum(take.powers[-4:]) / 4 < 1e-4 * take.peak.sum():
        return f"{name} was too short: hold it until the next key is asked for."
    return None
