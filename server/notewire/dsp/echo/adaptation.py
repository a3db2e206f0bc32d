"""Adaptation control for one microphone: when each of its paths is opened, updated, rescaled and closed."""

import math
from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.dsp.echo.canceller import Canceller
from notewire.dsp.echo.drift import DriftTracker
from notewire.dsp.echo.frames import BIN_HERTZ, WINDOW, FrameFFT, stretch
from notewire.dsp.echo.kalman import LANES, USED
from notewire.dsp.echo.path import EchoPath
from notewire.dsp.echo.sends import Send
from notewire.dsp.echo.tail import write_tails
from notewire.dsp.kernels import f32, hop_kernel, scratch

LEVEL_TOLERANCE = 6.0  # the factor by which two estimates of one level may differ
_SPREAD = f32(0.15)  # smoothing of the error's spectrum: the weight of each adjacent bin
_NOISE_SHARE = f32(0.6)  # of the error's power, which is taken for the player's own sound
_INAUDIBLE = f32(1e-7)  # noise floor, as a share of the frame's power
_PEAK_HOLD = f32(0.5)  # the share of its power that the player's sound may keep from frame to frame, in the room
# A bin excites a path only if the echo should be this share of what else is there. A player's own sound comes back
# through a neighbour's microphone weaker than that, having crossed the stage twice, and so is never learned.
_NEIGHBOUR_SHARE = f32(0.1)
_FEED_SHARE = f32(0.02)  # the share of the error's power from which a bin excites a feed's path
_PEAK, _FEED_THRESHOLD, _NEIGHBOUR_THRESHOLD, _VARIANCE = range(4)  # rows of `_powers`
_UPDATES_WHILE_NEW = 2  # paths that are updated in one frame while any is new. Later it is one
_TOLERATED = (0.6, 1.5)  # gain mismatches that the Kalman filter is left to follow
_DIVERGENCE_SLACK = 1.0  # decibels that subtracting may add to a frame before it counts as divergence
_DIVERGENCE_LIMIT = 15.0  # decibels, summed over frames, at which the paths have diverged
_PEAK_DECAY = 0.97  # of the echoes' peak power, per frame
_FAINT = 0.01  # power under this share of the echoes' peak never counts as divergence
_CLOSE_BELOW = 0.15  # the gain mismatch under which a path is closed
_MOST_GROWTH = 4.0  # the largest factor by which a path is rescaled at once
_SETTLING = 3  # frames that still hold sound from before a change
_MUTED = 64  # samples of digital silence that mean a muted channel
_AFTER_GAP = 8  # frames in which the room still rings with sound that was never heard
_METER_MEMORY = 0.95  # the meter's forgetting factor, per frame
_MOST_OWN = 0.2  # a feed's bin is learned from if the player accounts for at most this share of its power
_WORTHWHILE = 0.2  # decibels removed, which show that a path of unknown delay is real
_MOST_MISSES = 80  # searches in a row, some 10 s of sound
_IGNORED = f32(1e12)  # a variance that leaves a bin no weight
_SILENCE = 1e-9
_LOWEST = round(40 / BIN_HERTZ)  # a DC offset is no part of the level


@hop_kernel
def _measure(error: Matrix, out: Matrix) -> None:
    power, total = scratch(USED + 2, f32), f32(0)
    for k in range(USED + 1):
        power[k + 1] = error[0, k] ** 2 + error[1, k] ** 2
    power[0] = power[2]
    for k in range(_LOWEST, USED):
        total += power[k + 1]
    floor = _INAUDIBLE * total + f32(1e-12)
    for k in range(USED):
        noise = (f32(1) - f32(2) * _SPREAD) * power[k + 1] + _SPREAD * (power[k] + power[k + 2])
        peak = max(noise, _PEAK_HOLD * out[_PEAK, k])
        out[_PEAK, k], out[_VARIANCE, k] = peak, _NOISE_SHARE * noise + floor
        out[_FEED_THRESHOLD, k] = _FEED_SHARE * noise + floor
        out[_NEIGHBOUR_THRESHOLD, k] = _NEIGHBOUR_SHARE * peak + floor


@hop_kernel
def _power(spectrum: Matrix) -> float:
    total = f32(0)
    for k in range(_LOWEST, USED):
        total += spectrum[0, k] ** 2 + spectrum[1, k] ** 2
    return np.float64(total) + _SILENCE


class AdaptationControl:
    """`paths` are by source. `end` is the sample number at which its next frame ends."""

    def __init__(self, index: int, canceller: Canceller, transforms: FrameFFT, end: int) -> None:
        self.index, self.end = index, end
        self.paths: dict[int, EchoPath] = {}
        self.sends: dict[int, Send] = {}  # by feed, of those that hold this microphone's own sound
        self.changed: set[int] = set()  # sources whose paths have changed since a reader last emptied this
        self.frozen = 0  # frames for which adaptation is frozen, because the echoes cannot be right
        self._canceller, self._transforms = canceller, transforms
        self._powers = aligned(np.zeros((4, USED)))
        self.unheard: set[int] = set()  # feeds that were given up
        self._misses: dict[int, int] = {}
        self._drift = DriftTracker()
        self._waiting: dict[int, int] = {}  # bins that each path could have learned from since it last did
        self._input_power = self._output_power = 0.0  # recent power, before and after subtracting
        self._echo_peak = 0.0  # the echoes' power in their loudest recent frame
        self._divergence = 0.0  # decibels that subtracting has added, summed over the frames since it last did good

    @property
    def removed(self) -> float:
        """Decibels."""
        return (
            10 * math.log10(self._input_power / self._output_power)
            if self.paths and self._input_power > self._output_power
            else 0.0
        )

    def open(self, source: int, delay: int | None, level: float, earliest: int) -> None:
        """Begins a path, or corrects an open one. `delay` is None while it cannot be told."""
        if (path := self.paths.get(source)) is None:
            ring, echo = self._canceller.rings[source], self._canceller.echoes[self.index, source]
            path = self.paths[source] = EchoPath(ring, echo, level, self._transforms)
        elif not path.timed and not path.level / LEVEL_TOLERANCE < level < path.level * LEVEL_TOLERANCE:
            path.set_level(level)
        self.unheard.discard(source)
        path.place(delay, earliest, self.end)
        self._connect(source)

    def give_up(self, feed: int) -> bool:
        """Counts a search that found no delay. After many in which nothing was removed, it closes the feed's path."""
        self._misses[feed] = 0 if self.removed > _WORTHWHILE else self._misses.get(feed, 0) + 1
        if self._misses[feed] < _MOST_MISSES:
            return False
        self._misses[feed] = 0
        self.unheard.add(feed)
        self.close(feed)
        return True

    def set_level(self, source: int, level: float) -> None:
        self.paths[source].set_level(level)
        self.changed.add(source)

    def set_send(self, feed: int, send: Send | None) -> None:
        """A new path is closed when its feed proves to hold the player, since it may have been learned from them."""
        if send is None:
            self.sends.pop(feed, None)
            return
        if feed not in self.sends and (path := self.paths.get(feed)) and (path.is_new or not path.timed):
            self.close(feed)
        self.sends[feed] = send

    def close(self, source: int) -> None:
        if self.paths.pop(source, None) is not None:
            self._canceller.disconnect(self.index, source)

    def move_to(self, index: int, canceller: Canceller, rows: Mapping[int, int]) -> None:
        """Goes on as microphone `index` of another canceller, with the paths of the sources that `rows` renumbers."""
        self.index, self._canceller = index, canceller
        self.paths = {rows[source]: path for source, path in self.paths.items() if source in rows}
        self.sends = {rows[feed]: send for feed, send in self.sends.items() if feed in rows}
        self._waiting, self._misses, self.unheard = {}, {}, set()
        for source, path in self.paths.items():
            path.move_to(canceller.rings[source], canceller.echoes[index, source])
            canceller.connect(index, source, path.response, path.start)
        self.changed = set()

    def interrupt(self) -> None:
        self.frozen = _AFTER_GAP
        for path in self.paths.values():
            path.clear_history()

    def learn(self) -> list[int]:
        """From the frame that ends at `end`. Returns the sources whose paths have proved wrong, and are closed."""
        self.frozen = max(0, self.frozen - 1)
        if not self.paths:
            self._input_power = self._output_power = self._echo_peak = self._divergence = 0.0
            return []
        np.multiply(stretch(self._canceller.rings[self.index], self.end), WINDOW, out=self._transforms.signals[0])
        error = self._transforms.forward(1)[0].copy()
        heard = error.copy()
        for path in self.paths.values():
            path.push(self.end)
            heard += path.echo_spectrum
        before, after = _power(heard), _power(error)
        if not stretch(self._canceller.rings[self.index], self.end, _MUTED).any():
            self.frozen, before = _SETTLING, after
        self._input_power, self._output_power = (
            _METER_MEMORY * self._input_power + before,
            _METER_MEMORY * self._output_power + after,
        )
        self._echo_peak = max(_PEAK_DECAY * self._echo_peak, _power(heard - error))
        faint = _FAINT * self._echo_peak
        self._divergence = max(
            0.0, self._divergence + 10 * math.log10((after + faint) / (before + faint)) - _DIVERGENCE_SLACK
        )
        for path in self.paths.values():
            path.kalman.apply_last_update(path.echo_spectrum, error)
        _measure(error, self._powers)
        gone = []
        if not self.frozen:
            self._update(error)
            gone = self._follow_changes(error)
        self._follow_drift()
        return gone

    def write_tails(self) -> None:
        write_tails([(path.tail, path.echo) for path in self.paths.values()], self.end, self._transforms)

    def _follow_changes(self, error: Matrix) -> list[int]:
        """A Kalman filter that has converged would take minutes over a turned knob or a moved microphone."""
        gone, diverged = [], self._divergence > _DIVERGENCE_LIMIT
        lateness = weight = 0.0
        for source, path in list(self.paths.items()):
            variance = self._powers[_VARIANCE]
            if source in self.sends:
                variance = np.where(path.kalman.expected > self._own_echo(source), variance, _IGNORED)
            factor, significant, late, path_weight = path.mismatch(error, variance, self._echo_peak)
            if self._is_feed(source):
                lateness, weight = lateness + late, weight + path_weight
            elif path.is_useless:  # two microphones that hear one loudspeaker seem at first to hear each other
                self.close(source)
                gone.append(source)
                continue
            if not ((factor < _TOLERATED[0] and (significant or diverged)) or (factor > _TOLERATED[1] and significant)):
                continue
            self.frozen, self._divergence = _SETTLING, 0.0
            if factor < _CLOSE_BELOW:
                self.close(source)
                gone.append(source)
            else:
                path.rescale(min(factor, _MOST_GROWTH))
                self._connect(source)
        self._drift.measure(lateness, weight)
        return gone

    def _follow_drift(self) -> None:
        if samples := self._drift.advance():
            for source in filter(self._is_feed, self.paths):
                self.paths[source].slide(samples, self.end)
                self._connect(source)

    def _is_feed(self, source: int) -> bool:
        return source >= len(self._canceller.echoes)

    def _update(self, error: Matrix) -> None:
        due = self._paths_to_update()
        variance: Vector = self._powers[_VARIANCE]
        for source in due:
            variance += self.paths[source].predict()
        for source in due:
            self.paths[source].correct(error, variance)
            self._connect(source)

    def _paths_to_update(self) -> list[int]:
        """Learning is most of the cost, so paths take turns: those that have missed the most go first."""
        ready = []
        for source, path in self.paths.items():
            threshold = self._powers[_FEED_THRESHOLD if self._is_feed(source) else _NEIGHBOUR_THRESHOLD]
            if send := self.sends.get(source):
                if send.fills_feed:
                    continue
                threshold = np.maximum(threshold, self._own_echo(source))
            if bins := path.excited_bins(threshold):
                self._waiting[source] = self._waiting.get(source, 0) + bins
                ready.append(source)
        turns = _UPDATES_WHILE_NEW if any(self.paths[source].is_new for source in ready) else 1
        due = sorted(ready, key=self._waiting.__getitem__)[-turns:]
        self._waiting.update(dict.fromkeys(due, 0))
        return due

    def _own_echo(self, feed: int) -> Vector:
        """The power up to which a feed's echo may be the player's own sound, come round by the send."""
        levels = np.repeat(self.paths[feed].kalman.levels, LANES)
        return levels * self.sends[feed].gains * self._powers[_PEAK] / _MOST_OWN

    def _connect(self, source: int) -> None:
        self.changed.add(source)
        self._canceller.connect(self.index, source, self.paths[source].response, self.paths[source].start)
