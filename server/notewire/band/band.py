"""The players of one input, on one clock. One thread makes every call but `prepare`."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from notewire.band.change import Change, PlayerChange
from notewire.band.handover import Handover
from notewire.band.lineup import SOLO, PlayerConfig, check_speakers
from notewire.band.microphones import Microphones, Wiring
from notewire.band.music import WHOLE_BAND, Music
from notewire.band.player import Player, PreparedPlayer
from notewire.band.sink import Sink
from notewire.core.arrays import Matrix
from notewire.core.clock import Clock
from notewire.core.errors import NotewireError
from notewire.core.params import MUSIC_PARAMS, Params, Value
from notewire.dsp.chain import Chain

_CATCH_UP_HOPS = 2  # of all new engines together: the most that applying a change may spend on catching up
_MIDI_PARAMS = frozenset({"midi_channel", "midi_expression", "bends"})
_UNCHANGED = PreparedPlayer(PlayerChange())


class AtOnce(Executor):
    """Does each job as it is handed over, for input that can wait."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(function(*args, **keywords))
        return done


@dataclass(frozen=True)
class PreparedChange:
    """A change whose slow work is done, for input at `rate`."""

    change: Change
    rate: int
    players: Mapping[str, PreparedPlayer]
    joining: Sequence[Player]
    wiring: Wiring | None

    @property
    def handovers(self) -> list[Handover]:
        return [player.handover for player in self.players.values() if player.handover]

    @property
    def caught_up(self) -> bool:
        """Whether the new engines have heard enough of the input to lose no note by taking over now."""
        return sum(handover.behind for handover in self.handovers) <= _CATCH_UP_HOPS

    def catch_up(self) -> None:
        for handover in self.handovers:
            handover.catch_up()


class Band:
    """`hear` takes blocks of any length, with a row for each of `microphones.channels`.

    One whose preset needs the whole recording gets no player, but its microphone is still taken out of the others.
    """

    def __init__(
        self,
        line_up: Sequence[PlayerConfig],
        speakers: Sequence[int],
        rate: int,
        sink: Sink,
        *,
        executor: Executor | None = None,
        music: Params | None = None,
    ) -> None:
        self.clock, self._sink, self._executor = Clock(rate), sink, executor or AtOnce()
        self.microphones = Microphones(line_up, speakers, self.clock)
        self.players: dict[str, Player] = {}  # one dict for good, which others may hold
        self.music = Music(self.players, music or Params(MUSIC_PARAMS), self.clock, sink)
        for config in line_up:
            if config.engine_config.live:
                self.players[config.name] = self._new_player(config)
        self._offline = [config for config in line_up if not config.engine_config.live]
        self._chain = Chain()
        self.edits = 0  # how often single parameters have been set
        self._edited: dict[str, dict[str, tuple[int, Value]]] = {}  # by player and name: at which edit, and to what

    @property
    def line_up(self) -> list[PlayerConfig]:
        return [*(player.config for player in self.players.values()), *self._offline]

    def params_of(self, name: str) -> Params:
        return self.players[name].engine_config.params if name in self.players else self.music.params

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
            player.interrupt()
            player.restart()
        self._sink.changed()

    def prepare(self, change: Change) -> PreparedChange:
        """On any thread, while the band plays. Only changes of single parameters may be applied before this one is.

        For those there is nothing slow to do.
        """
        rate, wiring = self.clock.rate, None
        moved = {name: own.channel for name, own in change.players.items() if own.channel is not None}
        if moved or change.joining or change.leaving or change.speakers is not None:
            staying = [config for config in self.line_up if config.name not in change.leaving]
            line_up = [
                *(replace(each, channel=moved.get(each.name, each.channel)) for each in staying),
                *change.joining,
            ]
            speakers = self.microphones.speakers if change.speakers is None else change.speakers
            check_speakers(line_up, speakers)
            wiring = self.microphones.plan(line_up, speakers)
        players = {name: self.players[name].prepare(own) for name, own in change.players.items()}
        return PreparedChange(change, rate, players, list(map(self._new_player, change.joining)), wiring)

    def apply(self, prepared: PreparedChange) -> None:
        """The one way in which a running band changes, between two hops. A change that is refused changes nothing."""
        if prepared.rate != self.clock.rate:
            raise NotewireError("The input's sample rate has just changed: try again.")
        change = prepared.change
        names = dict.fromkeys([*change.players, *change.params, *[WHOLE_BAND] * (change.music is not None)])
        after = {name: self._params_after(change, name) for name in names}
        caught_up = prepared.caught_up
        for handover in prepared.handovers:
            (handover.catch_up if caught_up else handover.skip)()
        for name, params in after.items():
            if name in self.players:
                self.players[name].apply(prepared.players.get(name, _UNCHANGED), params)
            else:
                self.music.params = params
        edited = self._note_edits(change, after)
        if prepared.wiring is not None:
            self._change_line_up(prepared)
            self.microphones.rewire(prepared.wiring)
        if change.players or prepared.wiring or "bleed" in edited:
            self.microphones.choose_neighbours(self.line_up)
        if change.players or prepared.wiring or edited & _MIDI_PARAMS:
            self._sink.changed()

    def _new_player(self, config: PlayerConfig) -> Player:
        return Player(config, self.clock, self._sink, self._executor, self.music.hear)

    def _change_line_up(self, prepared: PreparedChange) -> None:
        if (name := prepared.change.soloist_name) is not None:
            soloist = self.players[name] = self.players[SOLO]
            del self.players[SOLO]
            soloist.name, self._edited[name] = name, self._edited.pop(SOLO, {})
            self.music.name_soloist(name)
            self._sink.renamed(SOLO, name)
        for name in prepared.change.leaving:
            self.players[name].leave()
            del self.players[name]
            self._edited.pop(name, None)
            self.music.forget(name)
        self.players.update({player.name: player for player in prepared.joining})

    def _params_after(self, change: Change, name: str) -> Params:
        if name in self.players:
            config = change.players.get(name, _UNCHANGED.change).engine_config
            whole = config.params if config else None
        else:
            whole = change.music
        params = self.params_of(name) if whole is None else self._with_later_edits(whole, name, change.asked_at)
        return params.updated(change.params[name]) if name in change.params else params

    def _with_later_edits(self, params: Params, name: str, asked_at: int | None) -> Params:
        """Each edit in its turn, as if it had come after the change. One that would then be refused is left out."""
        for key, (edit, value) in sorted(self._edited.get(name, {}).items(), key=lambda item: item[1][0]):
            if asked_at is not None and edit > asked_at:
                with suppress(NotewireError):
                    params = params.updated({key: value})
        return params

    def _note_edits(self, change: Change, after: Mapping[str, Params]) -> set[str]:
        """Returns the names of the parameters that were set singly."""
        for name, values in change.params.items():
            for key in values:
                self.edits += 1
                self._edited.setdefault(name, {})[key] = self.edits, after[name][key]
        return {key for values in change.params.values() for key in values}

    def _hear_hop(self, hop: Matrix) -> None:
        microphones = self.microphones
        try:
            cleaned = microphones.clean(hop)
        except Exception as error:
            self._sink.failed(error)
            microphones.restart()
            cleaned = microphones.uncleaned(hop)
        players, row, echo = self.players.values(), microphones.row, microphones.residual_echo
        self._chain.run(*[player.begin(cleaned[row(player.channel)], echo(player.channel)) for player in players])
        for player in players:
            player.finish()
        self.music.step()
        self._sink.captured(hop)
