"""The players of one input, on one clock. Not thread-safe: one thread makes every call."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

from notewire.band.lineup import PlayerConfig, check_speakers
from notewire.band.microphones import Microphones
from notewire.band.music import Music
from notewire.band.player import Player
from notewire.band.sink import Sink
from notewire.core.arrays import Matrix
from notewire.core.clock import Clock
from notewire.core.params import MUSIC_PARAMS, Params


class AtOnce(Executor):
    """Does each job as it is handed over, for input that can wait."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(function(*args, **keywords))
        return done


class Band:
    """`hear` takes blocks of any length, with a row for each of `microphones.channels`.

    A part whose preset needs the whole recording gets no player, but its microphone is still taken out of the others.
    """

    def __init__(
        self,
        parts: Sequence[PlayerConfig],
        speakers: Sequence[int],
        rate: int,
        sink: Sink,
        *,
        executor: Executor | None = None,
        music: Params | None = None,
    ) -> None:
        self.speakers, self.clock, self._sink = tuple(speakers), Clock(rate), sink
        self.microphones = Microphones(parts, speakers, self.clock)
        self.players = {
            part.name: Player(part, self.clock, sink, executor or AtOnce()) for part in parts if part.engine_config.live
        }
        self.music = Music(self.players, music or Params(MUSIC_PARAMS), self.clock, sink)
        self._offline = [part for part in parts if not part.engine_config.live]

    @property
    def parts(self) -> list[PlayerConfig]:
        return [*(player.part for player in self.players.values()), *self._offline]

    def hear(self, block: Matrix) -> None:
        for hop in self.microphones.cut(block):
            self._hear_hop(hop)

    def finish(self) -> None:
        """The input has ended."""
        for hop in self.microphones.rest():
            self._hear_hop(hop)
        self.release()

    def release(self, *, forget: bool = False) -> None:
        """Ends every note. With `forget`, nothing that was heard so far can start another."""
        for player in self.players.values():
            player.release(forget=forget)

    def skip(self, seconds: float) -> None:
        """So much of the input was lost."""
        self.clock.skip(seconds)
        self.microphones.interrupt()
        for player in self.players.values():
            player.interrupt()

    def change_rate(self, rate: int) -> None:
        self.release()
        self.clock.change_rate(rate)
        self.microphones.restart()
        for player in self.players.values():
            player.renew()

    def move(self, player: Player, channel: int) -> None:
        """Gives a player another microphone."""
        check_speakers([replace(player.part, channel=channel)], self.speakers)
        player.release(forget=True)
        player.interrupt()
        player.channel = channel
        self.rewire()

    def rewire(self) -> None:
        """To be called after a change of any player's parameters."""
        self.microphones.rewire(self.parts)

    def _hear_hop(self, hop: Matrix) -> None:
        try:
            cleaned = self.microphones.clean(hop)
        except Exception as error:
            self._sink.failed(error)
            self.microphones.restart()
            cleaned = hop
        for player in self.players.values():
            player.hear(cleaned[self.microphones.row(player.channel)], self.microphones.leftover(player.channel))
        self.music.step()
        for player in self.players.values():
            player.news.clear()
        self._sink.captured(hop)
