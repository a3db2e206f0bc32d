"""The band's input, cut into hops, with the loudspeakers and the neighbours taken out of each microphone."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from notewire.band.lineup import Channel, PlayerConfig
from notewire.core.arrays import Matrix
from notewire.core.clock import Clock
from notewire.dsp.echo.remover import BleedRemover


class Wiring(NamedTuple):
    """Which channel each row of bleed removal hears.

    A microphone that its player has left keeps its row, in silence, until another needs it. So two players can swap
    inputs, one after the other, and every echo path stays.
    """

    microphones: tuple[Channel, ...]
    vacant: frozenset[Channel]
    speakers: tuple[int, ...]
    remover: BleedRemover | None  # None if there is nothing to take out


class Microphones:
    """Takes blocks with a row for each of `channels`: the microphones, each once, and then the loudspeakers' feeds."""

    def __init__(self, line_up: Sequence[PlayerConfig], speakers: Sequence[int], clock: Clock) -> None:
        self.channels: tuple[Channel, ...] = ()
        self._clock = clock
        self._wiring = Wiring((), frozenset(), (), None)
        self._pending: Matrix | None = None  # the start of the next hop
        self.rewire(self.plan(line_up, speakers))
        self.choose_neighbours(line_up)

    @property
    def speakers(self) -> tuple[int, ...]:
        return self._wiring.speakers

    def row(self, channel: Channel) -> int:
        """In what `clean` returns."""
        return self._wiring.microphones.index(channel)

    def plan(self, line_up: Sequence[PlayerConfig], speakers: Sequence[int]) -> Wiring:
        """The slow half of `rewire`, for any thread. Two players may share a microphone."""
        used = list(dict.fromkeys(config.channel for config in line_up))
        rows = [channel for channel in self._wiring.microphones if channel not in speakers]
        vacant = [channel for channel in rows if channel not in used]
        for channel in used:
            if channel not in rows:
                rows.insert(rows.index(vacant[0]) if vacant else len(rows), channel)
        while len(rows) > len(line_up):
            rows.remove(vacant.pop(0))
        return Wiring(tuple(rows), frozenset(vacant), tuple(speakers), self._new_remover(len(rows), len(speakers)))

    def rewire(self, wiring: Wiring) -> None:
        """The echo paths between the channels that stay are kept. Call `choose_neighbours` afterwards."""
        old, self._wiring = self._wiring, wiring
        if old.remover is not None and wiring.remover is not None:
            microphones = {channel: row for row, channel in enumerate(old.microphones)}
            speakers = {channel: row for row, channel in enumerate(old.speakers, len(old.microphones))}
            rows = [microphones.get(each) for each in wiring.microphones], [speakers.get(n) for n in wiring.speakers]
            wiring.remover.adopt(old.remover, *rows)
        before = self.channels
        self.channels = (*(each for each in wiring.microphones if each not in wiring.vacant), *wiring.speakers)
        if self._pending is not None:
            self._pending = pick_rows(self._pending, before, self.channels)

    def choose_neighbours(self, line_up: Sequence[PlayerConfig]) -> None:
        """After a change of anyone's `bleed`."""
        self._with_neighbours = {config.channel for config in line_up if config.engine_config.params["bleed"]}
        self._set_neighbours()

    def restart(self) -> None:
        """Forgets what was learned of the room."""
        self._pending = None
        remover = self._new_remover(len(self._wiring.microphones), len(self.speakers))
        self._wiring = self._wiring._replace(remover=remover)
        self._set_neighbours()

    def interrupt(self) -> None:
        """The next block does not follow on from the last."""
        if (remover := self._wiring.remover) is not None:
            remover.interrupt()

    def removed(self, channel: Channel) -> float | None:
        """The decibels lately taken out of a microphone, or None if there is nothing to take out."""
        return None if (remover := self._wiring.remover) is None else float(remover.removed(self.row(channel)))

    def removal_state(self, channel: Channel) -> tuple[str, str] | None:
        """A word and a sentence on what removal is doing for a microphone, or None if there is nothing to take out."""
        return None if (remover := self._wiring.remover) is None else remover.state(self.row(channel))

    def residual_echo(self, channel: Channel) -> Matrix | None:
        """The power that the last hop's cleaning should have left in each band, or None if it took nothing out."""
        return None if (remover := self._wiring.remover) is None else remover.residual(self.row(channel))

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
        remover = self._wiring.remover
        return hop if remover is None else remover.process(np.ascontiguousarray(self.uncleaned(hop)))

    def uncleaned(self, hop: Matrix) -> Matrix:
        """The hop as it came, in the rows of `clean`, and then the feeds."""
        wiring = self._wiring
        return pick_rows(hop, self.channels, (*wiring.microphones, *wiring.speakers)) if wiring.vacant else hop

    def _new_remover(self, microphones: int, speakers: int) -> BleedRemover | None:
        if not speakers and microphones == 1:
            return None
        return BleedRemover(self._clock.rate, microphones=microphones, speakers=speakers)

    def _set_neighbours(self) -> None:
        if (remover := self._wiring.remover) is not None:
            for row, channel in enumerate(self._wiring.microphones):
                remover.set_neighbours(row, channel in self._with_neighbours or channel in self._wiring.vacant)


def pick_rows(block: Matrix, channels: tuple[Channel, ...], wanted: tuple[Channel, ...]) -> Matrix:
    """`block` has a row for each of `channels`. One of `wanted` that it lacks is silent."""
    if wanted == channels:
        return block
    rows = np.zeros((len(wanted), block.shape[1]), np.float32)
    for row, channel in zip(rows, wanted, strict=True):
        if channel in channels:
            row[:] = block[channels.index(channel)]
    return rows
