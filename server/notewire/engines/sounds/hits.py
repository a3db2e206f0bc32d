"""Cuts the hits to learn from out of a recording, or out of a stream while someone plays."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.clock import HOP
from notewire.dsp.spectrum.framer import Framer
from notewire.engines.sounds.matching import before
from notewire.engines.sounds.network import ANYTHING, BLOCKS, OnsetNetwork
from notewire.engines.sounds.spectrum import BANDS, LENGTH, RATE, SIZE, loudness, patches, patches_at
from notewire.engines.sounds.taught import AGES, ATTACK_STAGES, Hit

_KEPT = 1.0  # seconds of sound, which is more than the last of AGES
_BEST_AGE = 0.012  # seconds from which the network's idea of an onset's time is good
_MISTIMING = 0.015  # seconds by which it may still be late
_BOUNCE = 0.09  # seconds within which a second onset is part of the same hit
_LEAST_RISE = 2.5  # in magnitude over what sounded before, averaged over the bands that rise most
_OVER_THE_ROOM = 3.0  # in loudness, over the quietest moment
_ROOM_RISE = 1.002  # each frame, at most
_QUIETEST = 3e-5  # RMS: −90 dBFS
_DIED = 0.02  # of its peak
_SWELL = 6.0  # times the room's loudness that a sound with no attack must reach
_SWELL_FRAMES = 12  # for which such a sound must stay that loud
_STRAY = 0.04  # of the loudest hit (−28 dB): anything softer was not meant
_TAKEOVER = 5.0  # times louder than a hit that has just begun, which was then only a rustle before it


class Found(NamedTuple):
    time: float  # seconds
    hit: Hit
    strength: float  # peak RMS
    under: float  # the RMS of what sounded before it


class HitFinder:
    """Unless the stream `starts_in_silence`, as a trimmed sample does, what sounds at its start is the room."""

    def __init__(
        self, weights: Mapping[str, np.ndarray], rate: float, *, gain: float = 0, starts_in_silence: bool = False
    ) -> None:
        self._network, self._framer = OnsetNetwork(weights), Framer(rate, RATE, round(_KEPT * RATE), HOP)
        self._framer.gain = 10 ** (gain / 20)
        self._audio = np.zeros(0, np.float32)  # the last _KEPT seconds
        self._past = deque([np.zeros(SIZE, np.float32)], 2 * _SWELL_FRAMES)
        self._deaf_until = 0.0 if starts_in_silence else 0.1
        self._onset: float | None = None  # of the hit that is sounding
        self._under = 0.0  # the loudness before it
        self._peak, self._latest = 0.0, -np.inf
        self._room, self._over_the_room = np.inf, 0  # its loudness, and the frames since it was last heard alone
        self._swell_possible = False
        if starts_in_silence:  # the network has learned that what starts with the stream is the room
            self._network.read(np.zeros((2**BLOCKS, SIZE), np.float32))

    @property
    def sounding(self) -> bool:
        return self._onset is not None

    def feed(self, block: Samples) -> list[Found]:
        """The hits that this block completes."""
        return [found for audio in self._framer.push(block) for found in self._read(audio)]

    def finish(self) -> list[Found]:
        """The hit that is still sounding, if enough of it was heard."""
        return self._close(self._now)

    @property
    def _now(self) -> float:
        return self._framer.time - self._framer.delay

    def _read(self, audio: Samples) -> list[Found]:
        self._audio, patch = audio, patches(audio[None, -LENGTH:])
        self._past.append(patch[0])
        level, found = float(loudness(patch[0])), []
        onset = self._attack(patch, level) or self._swell(level)
        if onset is not None and self._now >= self._deaf_until:
            found = self._close(onset)
            self._onset = self._latest = onset
            self._under = float(loudness(before(self._past, self._now - onset)))
            self._peak, self._swell_possible = 0.0, False
        if self._onset is not None:
            self._peak, age = max(self._peak, level), self._now - self._onset
            if age > AGES[-1] or (age > _BOUNCE and level < max(_DIED * self._peak, 1.5 * self._under)):
                found += self._close(self._now)
        return found

    def _attack(self, patch: np.ndarray, level: float) -> float | None:
        odds, age, _ = (float(values[0, ANYTHING]) for values in self._network.read(patch))
        if odds < 0 or age < _BEST_AGE or level < _QUIETEST:
            return None
        onset = self._now - age
        if onset - self._latest < _BOUNCE:
            until_onset = np.array(self._past)[: -math.ceil(age / HOP) - 1]
            if onset - self._latest < HOP or level < _TAKEOVER * loudness(until_onset).max(initial=0):
                return None
        earlier = before(self._past, age)[:BANDS]
        rises = np.sort(np.log(patch[0, :BANDS] + level / 100) - np.log(earlier + level / 100))
        return onset if np.exp(rises[-BANDS // 4 :].mean()) > _LEAST_RISE else None

    def _swell(self, level: float) -> float | None:
        if self._now > LENGTH / RATE and not self.sounding:
            self._room = max(min(self._room * _ROOM_RISE, level), _QUIETEST)
        self._over_the_room = self._over_the_room + 1 if level > _SWELL * self._room else 0
        self._swell_possible |= level < 2 * self._room
        if self._over_the_room == _SWELL_FRAMES and self._swell_possible and not self.sounding:
            return self._now - _SWELL_FRAMES * HOP
        return None

    def _close(self, end: float) -> list[Found]:
        onset, self._onset = self._onset, None
        if onset is None:
            return []
        start = self._now - _KEPT  # of the audio
        onset = start + _exact_attack(self._audio, onset - start)
        if end - onset < AGES[ATTACK_STAGES - 1]:
            return []
        ringing, *stages = patches_at(self._audio, onset - start + np.r_[-0.002, AGES[end - onset >= AGES]])
        hit, under = np.array(stages), float(loudness(ringing))
        if loudness(hit).max() < _OVER_THE_ROOM * min(self._room, under):
            return []
        # What rang before may have faded since, so no more is taken away than the hit's own quietest stage holds.
        earlier = np.minimum(before([ringing], 0), hit[ATTACK_STAGES // 4 :].min(axis=0))
        hit = np.sqrt(np.maximum(hit**2 - earlier**2, (hit / 4) ** 2))
        return [Found(onset, hit, float(loudness(hit).max()), under)]


def _exact_attack(audio: Samples, time: float) -> float:
    """Where the sound near `time` first reaches a tenth of its peak, if it stands that far above what went before."""
    first = round((time - _MISTIMING) * RATE)
    earlier = audio[first - round(_MISTIMING * RATE) : first]
    size = np.abs(audio[first : round((time + _BOUNCE / 2) * RATE)] - earlier.mean())
    least = max(0.1 * size.max(), 2 * np.abs(earlier - earlier.mean()).max())
    return time if least > 0.25 * size.max() else (first + int(np.argmax(size > least))) / RATE


def without_strays(found: Sequence[Found]) -> list[Found]:
    loudest = max((one.strength for one in found), default=0)
    return [one for one in found if one.strength >= _STRAY * loudest]


def hits_in(blocks: Iterable[Samples], rate: float, weights: Mapping[str, np.ndarray], *, gain: float = 0) -> list[Hit]:
    """Of a whole recording, which may begin right on an attack and be shorter than a frame."""
    finder = HitFinder(weights, rate, gain=gain, starts_in_silence=True)
    found = [one for block in blocks for one in finder.feed(block)]
    found += finder.feed(np.zeros(round(AGES[ATTACK_STAGES] * rate), np.float32)) + finder.finish()
    if len(found) > 1 and found[0].time < HOP and found[0].strength < 2 * found[1].under:
        del found[0]  # the room's own noise, starting with the file
    return [one.hit for one in without_strays(found)]
