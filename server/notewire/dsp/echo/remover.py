"""Takes the loudspeakers and the other players out of each microphone, learning the room while they play."""

from collections.abc import Sequence

import numpy as np

from notewire.core.arrays import Matrix
from notewire.dsp.echo.adaptation import LEVEL_TOLERANCE, AdaptationControl
from notewire.dsp.echo.canceller import SHORTEST_PIECE, Canceller
from notewire.dsp.echo.delays import DelayEstimator
from notewire.dsp.echo.frames import HOP, RATE, STEP, FrameFFT
from notewire.dsp.echo.kalman import TAPS
from notewire.dsp.echo.path import USUAL_DELAY
from notewire.dsp.echo.residual import ResidualEchoEstimator
from notewire.dsp.echo.states import IDLE, LEARNING, REMOVING, RemovalState
from notewire.dsp.echo.suppressor import ResidualEchoSuppressor
from notewire.dsp.echo.tail import PARTITIONS
from notewire.dsp.kernels import f32
from notewire.dsp.spectrum.bands import BANDS

_LOUDEST = 100.0  # a float file may pass full scale, but not by enough to overflow a kernel
_SEARCH_EVERY = 2  # frames between two searches for the delay of a source that has no path
_RECHECK_EVERY = 16  # frames between two searches for a delay that is known
_LIKELY_SHARE = 0.03  # of a microphone's power, that a feed of unknown delay must be able to explain
# The most power that a sound may keep from one microphone to another and back, whatever their gains. A path that
# would make it more is the inverse of a real one, and would take a player's own sound out.
_ROUND_TRIP = 0.25


class BleedRemover:
    """Sources are numbered as the rows of a block: the microphones, then the loudspeakers' feeds."""

    def __init__(self, rate: float, *, microphones: int, speakers: int) -> None:
        self._rate = rate
        self._canceller = canceller = Canceller(rate, microphones, speakers)
        self._delays = DelayEstimator(canceller)
        self._residuals = ResidualEchoEstimator(canceller.rings, microphones)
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

    leftover = residual  # MOVED: leftover -> residual

    def removed(self, microphone: int) -> float:
        """By how many decibels the microphone has been made quieter, in the last second or two."""
        return self._microphones[microphone].removed

    def state(self, microphone: int) -> RemovalState:
        """One of `idle`, `learning`, `removing` and `bypassed`, and a sentence for the musician, which may be empty."""
        paths = self._microphones[microphone].paths.values()
        if not paths:
            return IDLE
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
        self._residuals.adopt(old._residuals, rows)
        self._delays_end, self._hop_end = old._delays_end, old._hop_end
        for index, before in enumerate(microphones):
            if before is None:
                self._microphones[index].end += elapsed
                continue
            self._microphones[index], self._neighbours[index] = old._microphones[before], old._neighbours[before]
            self._microphones[index].move_to(index, self._canceller, rows)

    def forget(self, microphone: int) -> None:
        """This row is another microphone from now on."""
        for source in range(len(self._canceller.rings)):
            self._close(microphone, source)
        for other in range(len(self._microphones)):
            self._close(other, microphone)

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
            self._residuals.push(known)
        return cleaned

    def _step(self, microphone: AdaptationControl) -> None:
        for source in microphone.learn():
            self._delays.forget(microphone.index, source)
        for source in range(len(self._canceller.rings)):
            timed = source in microphone.paths and microphone.paths[source].timed
            due = (microphone.end // STEP + source) % (_RECHECK_EVERY if timed else self._search_every) == 0
            wanted = source >= len(self._microphones) or self._neighbours[microphone.index]
            if due and wanted and source != microphone.index:
                self._search(microphone, source)
        microphone.write_tails()
        microphone.end += STEP
        self._residuals.follow(microphone)

    def _search(self, microphone: AdaptationControl, source: int) -> None:
        """Opens or corrects a path.

        Plain tones can hide their delay for long, so a likely feed is tried without one. A neighbour never is, since
        only the delay shows that the sound is not this microphone's own.
        """
        index, path, lead = microphone.index, microphone.paths.get(source), self._canceller.lead
        is_feed = source >= len(self._microphones)
        back = None if is_feed else self._microphones[source].paths.get(index)
        earliest = 0 if is_feed else lead + SHORTEST_PIECE
        known = path.delay if path and path.timed else None
        delay = self._delays.delay(index, source, earliest, known)
        if delay is None and (known is not None or not is_feed):
            return
        level, share = self._delays.level(index, source, USUAL_DELAY if delay is None else delay)
        if level == 0 or (back and back.level * level > _ROUND_TRIP):
            return
        too_high = path is not None and level < path.level * min(share, 1 / LEVEL_TOLERANCE)  # more echo than sound
        worth_trying = share > _LIKELY_SHARE and (path is None or level > path.level * LEVEL_TOLERANCE)
        if delay is not None or too_high or worth_trying:
            # The first lags are costly: under `lead` they need a filter of their own, and neighbours' cut up a hop.
            expected = USUAL_DELAY if delay is None else delay
            if not is_feed or expected > 2 * lead:
                earliest = max(earliest, lead if is_feed else expected // 2)
            microphone.open(source, delay, level, earliest)

    def _close(self, microphone: int, source: int) -> None:
        self._microphones[microphone].close(source)
        self._delays.forget(microphone, source)
        self._residuals.follow(self._microphones[microphone])


def warm_up() -> None:
    """Runs every kernel, so that none compiles mid-show."""
    feed = np.random.default_rng(0).normal(0, 0.1, RATE).astype(f32)
    remover = BleedRemover(RATE, microphones=1, speakers=1)
    remover.process(np.stack([np.roll(feed, HOP), feed]))
    suppressor = ResidualEchoSuppressor()
    suppressor.expect(remover.leftover(0))
    suppressor.cover(np.zeros((3, BANDS), f32))
