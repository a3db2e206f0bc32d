"""The band's input, cut into hops, with the loudspeakers and the neighbours taken out of each microphone."""

from collections.abc import Iterator, Sequence

import numpy as np

from notewire.band.lineup import Channel, PlayerConfig
from notewire.core.arrays import Matrix
from notewire.core.clock import Clock
from notewire.dsp.echo.remover import BleedRemover


class Microphones:
    """Takes blocks with a row for each of `channels`: the microphones, each once, and then the loudspeakers' feeds."""

    def __init__(self, parts: Sequence[PlayerConfig], speakers: Sequence[int], clock: Clock) -> None:
        self._speakers, self._clock = tuple(speakers), clock
        self._microphones: list[Channel] = []
        self.rewire(parts)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (*self._microphones, *self._speakers)

    def row(self, channel: Channel) -> int:
        return self._microphones.index(channel)

    def rewire(self, parts: Sequence[PlayerConfig]) -> None:
        """After a change of anyone's channel or `bleed`. Two players may share a microphone."""
        before, self._microphones = self._microphones, list(dict.fromkeys(part.channel for part in parts))
        self._with_neighbours = {part.channel for part in parts if part.engine_config.params["bleed"]}
        if len(before) != len(self._microphones):
            self.restart()
        elif self._remover is not None:
            for row, channel in enumerate(self._microphones):
                if channel != before[row]:
                    self._remover.forget(row)
            self._choose_neighbours()

    def restart(self) -> None:
        """Forgets what was learned of the room."""
        self._pending: Matrix | None = None  # the start of the next hop
        self._remover: BleedRemover | None = None
        if self._speakers or len(self._microphones) > 1:
            self._remover = BleedRemover(
                self._clock.rate, microphones=len(self._microphones), speakers=len(self._speakers)
            )
        self._choose_neighbours()

    def interrupt(self) -> None:
        """The next block does not follow on from the last."""
        if self._remover is not None:
            self._remover.interrupt()

    def removed(self, channel: Channel) -> float | None:
        """The decibels lately taken out of a microphone, or None if there is nothing to take out."""
        return None if self._remover is None else float(self._remover.removed(self.row(channel)))

    def leftover(self, channel: Channel) -> Matrix | None:
        """The power that the last hop's cleaning should have left in each band, or None if it took nothing out."""
        return None if self._remover is None else self._remover.leftover(self.row(channel))

    def cut(self, block: Matrix) -> Iterator[Matrix]:
        """Each hop that `block` completes. The clock stands at its end."""
        if self._pending is not None:
            block, self._pending = np.concatenate([self._pending, block], axis=1), None
        start, length = 0, block.shape[1]
        while start + (size := self._clock.next_hop) <= length:
            self._clock.advance(size)
            yield block[:, start : start + size]
            start += size
        if start < length:
            self._pending = block[:, start:]

    def rest(self) -> Iterator[Matrix]:
        """At the end of the input, the part of a hop that is left, if any."""
        if (pending := self._pending) is not None:
            self._pending = None
            self._clock.advance(pending.shape[1])
            yield pending

    def clean(self, hop: Matrix) -> Matrix:
        """A row for each microphone."""
        return hop if self._remover is None else self._remover.process(np.ascontiguousarray(hop))

    def _choose_neighbours(self) -> None:
        if self._remover is not None:
            for row, channel in enumerate(self._microphones):
                self._remover.set_neighbours(row, channel in self._with_neighbours)
