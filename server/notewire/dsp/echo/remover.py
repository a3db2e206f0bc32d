"""Takes the loudspeakers and the other players out of each microphone, learning the room while they play."""

import math
from collections.abc import Sequence

import numpy as np

from notewire.core.arrays import Matrix
from notewire.dsp.echo.adaptation import LEVEL_TOLERANCE, AdaptationControl
from notewire.dsp.echo.canceller import Canceller
from notewire.dsp.echo.delays import DelayEstimator
from notewire.dsp.echo.drift import slide
from notewire.dsp.echo.frames import HOP, RATE, STEP, FrameFFT
from notewire.dsp.echo.kalman import TAPS
from notewire.dsp.echo.overshoot import OvershootGuard
from notewire.dsp.echo.path import USUAL_DELAY
from notewire.dsp.echo.residual import ResidualEchoEstimator
from notewire.dsp.echo.states import IDLE, LEARNING, PLAYER_IN_FEED, REMOVING, RemovalState
from notewire.dsp.echo.tail import PARTITIONS
from notewire.dsp.kernels import f32

_LOUDEST = 100.0  # a float file may pass full scale, but not by enough to overflow a kernel
_SEARCH_EVERY = 2  # frames between two searches for the delay of a source that has no path
_RECHECK_EVERY = 16  # frames between two searches for a delay that is known
_UNHEARD_EVERY = 6  # frames between two searches for a feed that has long sounded without being heard
_SURE_SHARE = 0.2  # of a microphone's power, that such a feed must be able to explain to be tried again
_LIKELY_SHARE = 0.03  # of a microphone's power, that a feed of unknown delay must be able to explain
# The most power that a sound may keep from one microphone to another and back, whatever their gains. A path that
# would make it more is the inverse of a real one, and would take a player's own sound out.
_ROUND_TRIP = 0.25
_NO_DELAY = 2  # samples within which it cannot be told which of two microphones had a sound first
_CROSSTALK = 0.3  # the highest level of a path with no delay. `DelayEstimator.level` reads this for a plain −10 dB
_NEAR_LEVEL = 2.0  # the highest level of a path whose delay is so short that a reflection could have given it
_LEVEL_TOO_LOW = 2.0  # a neighbour's level is read again if this many times as much is still in the microphone
_MOST_LOPSIDED = 3  # the ratio of the delays each way between near microphones, beyond which one is a side lobe
_CLEAR_OF_SEND = round(0.002 * RATE)  # the shortest lag of a feed that holds the player


class BleedRemover:
    """Sources are numbered as the rows of a block: the microphones, then the loudspeakers' feeds."""

    def __init__(self, rate: float, *, microphones: int, speakers: int) -> None:
        self._rate = rate
        self._canceller = canceller = Canceller(rate, microphones, speakers)
        self._delays = DelayEstimator(canceller)
        self._residuals = ResidualEchoEstimator(canceller.rings, microphones)
        self._guard = OvershootGuard(canceller)
        transforms = FrameFFT(max(TAPS + 1, PARTITIONS))
        # The microphones' frames end at different times, which spreads the work over the hops.
        ends = [canceller.known + STEP + index * STEP // microphones for index in range(microphones)]
        self._microphones = [AdaptationControl(index, canceller, transforms, end) for index, end in enumerate(ends)]
        self._search_every = max(_SEARCH_EVERY, microphones * 3 // 4)  # the pairs to search grow with its square
        self._neighbours = [True] * microphones
        self._delays_end = self._hop_end = canceller.known

    def set_neighbours(self, microphone: int, on: bool) -> None:
        """Whether the other microphones are taken out of this one. The loudspeakers always are."""
        self._neighbours[microphone] = on
        if not on:
            for source in range(len(self._microphones)):
                self._close(microphone, source)

    def process(self, block: Matrix) -> Matrix:
        """The cleaned microphones. One that no source reaches comes back as it was."""
        if not np.vdot(block, block) <= _LOUDEST**2:  # quicker than a maximum, and NaN fails it too
            block = np.nan_to_num(block, nan=0, posinf=0, neginf=0).clip(-_LOUDEST, _LOUDEST)
        longest = self._canceller.longest_block
        if block.shape[1] <= longest:
            return self._process_hop(block)
        return np.hstack([self._process_hop(block[:, at : at + longest]) for at in range(0, block.shape[1], longest)])

    def residual(self, microphone: int) -> Matrix | None:
        """The residual echo's power in each band, at the end of the last block."""
        return self._residuals.powers[microphone] if self._microphones[microphone].paths else None

    def removed(self, microphone: int) -> float:
        """By how many decibels the microphone has been made quieter, in the last second or two."""
        return self._microphones[microphone].removed

    def state(self, microphone: int) -> RemovalState:
        """One of `idle`, `learning`, `removing` and `bypassed`, and a sentence for the musician, which may be empty."""
        paths = self._microphones[microphone].paths.values()
        if not paths:
            return PLAYER_IN_FEED if self._microphones[microphone].sends else IDLE
        return LEARNING if all(path.is_new for path in paths) else REMOVING

    def interrupt(self) -> None:
        """The next block does not follow on from the last. The paths stay."""
        self._canceller.clear_history()
        for microphone in self._microphones:
            microphone.interrupt()
            self._residuals.follow(microphone)

    def rewired(self, microphones: Sequence[int | None], speakers: Sequence[int | None]) -> "BleedRemover":
        """A remover for another line-up, which keeps the paths that still hold. This one must not be used again.

        Each entry is the row that the microphone or feed had in this remover's blocks, or None for a new one.
        Building a remover takes milliseconds. So on the audio thread, call `adopt` on one that a worker has built.
        """
        remover = BleedRemover(self._rate, microphones=len(microphones), speakers=len(speakers))
        remover.adopt(self, microphones, speakers)
        return remover

    def adopt(self, old: "BleedRemover", microphones: Sequence[int | None], speakers: Sequence[int | None]) -> None:
        """The cheap half of `rewired`, for an unused remover of the same rate and the new line-up's size."""
        count, sources = len(old._microphones), len(old._canceller.rings)
        rows = {before: now for now, before in enumerate([*microphones, *speakers]) if before is not None}
        if not ({*microphones} <= {None, *range(count)} and {*speakers} <= {None, *range(count, sources)}):
            raise ValueError(f"{microphones} and {speakers} are not rows of {count} microphones and their feeds")
        elapsed = old._canceller.known - self._canceller.known
        self._canceller.adopt(old._canceller, rows)
        self._delays.adopt(old._delays, rows)
        self._residuals.adopt(old._residuals, rows)
        self._delays_end, self._hop_end = old._delays_end, old._hop_end
        for index, before in enumerate(microphones):
            if before is None:
                self._microphones[index].end += elapsed
                continue
            self._microphones[index], self._neighbours[index] = old._microphones[before], old._neighbours[before]
            self._microphones[index].move_to(index, self._canceller, rows)

    def _process_hop(self, block: Matrix) -> Matrix:
        cleaned = self._canceller.process(block)
        known = self._canceller.known
        if known >= self._delays_end:
            self._delays.push(self._delays_end)
            self._delays_end += STEP
        for microphone in self._microphones:
            if known >= microphone.end:
                self._step(microphone)
        if known >= self._hop_end + HOP // 2:
            self._hop_end += HOP
            if self._residuals.push(known):
                self._guard.add_to(self._residuals.powers, known)
        return cleaned

    def _step(self, microphone: AdaptationControl) -> None:
        self._follow_sends(microphone)
        for source in microphone.learn():
            self._delays.forget(microphone.index, source)
        for source in range(len(self._canceller.rings)):
            timed = source in microphone.paths and microphone.paths[source].timed
            every = _RECHECK_EVERY if timed else self._search_every
            if source in microphone.unheard:
                every = max(every, _UNHEARD_EVERY)
            due = self._delays.sounding[source] and (microphone.end // STEP + source) % every == 0
            if due and source >= len(self._microphones):
                self._search_feed(microphone, source)
            elif due and source != microphone.index and self._neighbours[microphone.index]:
                self._search_neighbour(microphone, source)
        microphone.write_tails()
        microphone.end += STEP
        self._residuals.follow(microphone)

    def _follow_sends(self, microphone: AdaptationControl) -> None:
        for feed in range(len(self._microphones), len(self._canceller.rings)):
            microphone.set_send(feed, self._delays.send(microphone.index, feed))

    def _search_neighbour(self, microphone: AdaptationControl, source: int) -> None:
        """Opens or corrects a path. Only the delay shows that the sound is not this microphone's own.

        Crosstalk in the wiring has no delay, and is known by being much weaker than its source.
        """
        index, path = microphone.index, microphone.paths.get(source)
        delay = self._delays.delay(index, source, -_NO_DELAY, path.delay if path else None)
        if delay is None:
            return
        level, _ = self._delays.level(index, source, delay)
        back = self._microphones[source].paths.get(index)
        near = self._canceller.near
        highest = _CROSSTALK if delay <= _NO_DELAY else _NEAR_LEVEL if delay < near else math.inf
        if not 0 < level <= highest or (back and back.level * level > _ROUND_TRIP):
            return
        if back and delay < min(near, back.delay // _MOST_LOPSIDED):
            return
        if path and delay == path.delay:
            if level > _LEVEL_TOO_LOW * path.level:
                microphone.set_level(source, level)
            return
        # The first lags are costly: under `near` they need a filter of their own, and the next ones cut up a hop.
        earliest = 0 if delay < near + _NO_DELAY else max(near, delay // 2)
        microphone.open(source, max(delay, 0), level, earliest)

    def _search_feed(self, microphone: AdaptationControl, feed: int) -> None:
        """Opens or corrects a path. Plain tones can hide their delay for long, so a likely feed is tried without."""
        index, path, lead = microphone.index, microphone.paths.get(feed), self._canceller.lead
        known = path.delay if path and path.timed else None
        self._delays.search_send(index, feed, known)
        microphone.set_send(feed, send := self._delays.send(index, feed))
        if send and send.fills_feed:
            return
        path, earliest = microphone.paths.get(feed), _CLEAR_OF_SEND if send else 0
        delay = self._delays.delay(index, feed, earliest, known if path else None)
        if delay is None and path and path.timed:
            return
        if delay is None and microphone.give_up(feed):
            return
        expected = USUAL_DELAY if delay is None else delay
        level, share = self._delays.level(index, feed, expected)
        if send:
            level = min(level, _ROUND_TRIP / send.gain)
        if level == 0:
            return
        if delay is not None:
            wanted = True
        elif path is not None:
            too_high = level < path.level * min(share, 1 / LEVEL_TOLERANCE)  # more echo than sound
            wanted = too_high or (share > _LIKELY_SHARE and level > path.level * LEVEL_TOLERANCE)
        else:
            may_be_the_player = not send and level * self._delays.reverse_level(index, feed) > _ROUND_TRIP
            likely = _SURE_SHARE if feed in microphone.unheard else _LIKELY_SHARE
            wanted = share > likely and not may_be_the_player
        if wanted:
            # Lags under `lead` need a filter of their own.
            microphone.open(feed, delay, level, max(earliest, lead) if expected > 2 * lead else earliest)

    def _close(self, microphone: int, source: int) -> None:
        self._microphones[microphone].close(source)
        self._delays.forget(microphone, source)
        self._residuals.follow(self._microphones[microphone])


def warm_up() -> None:
    """Runs every kernel, so that none compiles mid-show."""
    feed = np.random.default_rng(0).normal(0, 0.1, RATE).astype(f32)
    remover = BleedRemover(RATE, microphones=1, speakers=1)
    remover.process(np.stack([np.roll(feed, HOP), feed]))
    remover.process(np.stack([-feed, feed]))  # an echo that has gone
    instant = Canceller(RATE, 1, 1)
    instant.connect(0, 1, feed, 0)
    instant.process(np.zeros((2, HOP), f32))
    slide(feed, 0.5)
