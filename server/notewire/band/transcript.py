"""A whole recording through the band: what `serve` would have sent, and each player's notes."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from notewire.band.band import Band
from notewire.band.lineup import Channel, PlayerConfig
from notewire.band.microphones import Microphones
from notewire.band.music import WHOLE_BAND
from notewire.band.sink import Sink
from notewire.core.addresses import EXPRESSION, FILE_STREAMS, OUT, Args, entry
from notewire.core.arrays import Matrix, Samples
from notewire.core.clock import Clock
from notewire.core.notes import Bend, Expression, Note, NoteEvent
from notewire.core.params import Params
from notewire.engines.base import NoteCollector, Progress

Reader = Callable[[Sequence[Channel]], Iterable[Matrix]]  # the recording from its start, a row for each channel named


class Sent(NamedTuple):
    time: float  # seconds of input read by then
    player: str
    address: str
    args: Args


@dataclass
class _NoteSink(Sink):
    """Keeps the notes, and passes on the messages of `streams`."""

    on_message: Callable[[Sent], None] | None
    streams: Collection[str]
    notes: dict[str, NoteCollector] = field(default_factory=dict)
    clock: Clock = field(init=False)

    def send(self, player: str, address: str, args: Args) -> None:
        if self.on_message is not None and OUT[entry(address)].stream in (None, *self.streams):
            self.on_message(Sent(self.clock.time, player, address, args))

    def played(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        self.notes[player].add(self.clock.time, events, bends)

    def expressed(self, player: str, notes: Sequence[Expression]) -> None:
        self.notes[player].express(self.clock.time, notes)


def transcribe(
    line_up: Sequence[PlayerConfig],
    speakers: Sequence[int],
    read: Reader,
    rate: int,
    *,
    progress: Progress = lambda done: None,
    on_message: Callable[[Sent], None] | None = None,
    streams: Collection[str] = FILE_STREAMS,
    music: Params | None = None,
) -> dict[str, list[Note]]:
    """Each player's notes, by onset. The live presets share one reading, and each other one reads for itself.

    `on_message` gets the messages of `streams`. `music` are the beat's parameters for the band as a whole.
    """
    live = {player.name: NoteCollector() for player in line_up if player.engine_config.live}
    sink = _NoteSink(on_message, streams, live)
    if sink.notes:
        band = Band(line_up, speakers, rate, sink, music=music)
        if on_message is not None and "music" in streams:
            band.music.follow([*band.players, WHOLE_BAND])
        for member in band.players.values():
            member.expressive = EXPRESSION in streams
        sink.clock = band.clock
        for block in read(band.microphones.channels):
            band.hear(block)
        band.finish()
    notes = {}
    for player in line_up:
        if player.engine_config.live:
            notes[player.name] = sorted(sink.notes[player.name].notes, key=lambda note: (note.onset, note.pitch))
        elif player.engine_config.params["mute"]:
            notes[player.name] = []
        else:
            blocks = _cleaned(player, Microphones(line_up, speakers, Clock(rate)), read)
            notes[player.name] = player.engine_config.method.transcribe(player.engine_config, blocks, rate, progress)
    return notes


def _cleaned(player: PlayerConfig, microphones: Microphones, read: Reader) -> Iterator[Samples]:
    row = microphones.row(player.channel)
    for block in read(microphones.channels):
        if hops := [microphones.clean(hop)[row].copy() for hop in microphones.cut(block)]:
            yield np.concatenate(hops)
    yield from (microphones.clean(hop)[row] for hop in microphones.rest())
