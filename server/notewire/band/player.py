"""One microphone's way from samples to messages, with its own preset, parameters, templates and held notes."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from notewire.band.adapter import Adapter
from notewire.band.change import PlayerChange
from notewire.band.handover import Handover, RecentInput
from notewire.band.lineup import PlayerConfig
from notewire.band.sink import Sink
from notewire.core.addresses import Args
from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.channels import MEMBER_CHANNELS, ChannelAllocator
from notewire.core.clock import Clock
from notewire.core.notes import Bend, Expression, NoteEvent
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.dsp.chain import Lane
from notewire.engines.base import Ability, PreparedTemplates
from notewire.learn.playing import credited

_RESTART_AFTER_S = 1.0  # between two fresh starts of a failing part, which would else take the other players' time


class PreparedPlayer(NamedTuple):
    """A change, with a new engine for another preset, or else any new templates made ready for the engine in use."""

    change: PlayerChange
    handover: Handover | None = None
    templates: PreparedTemplates | None = None


class Player:
    """`engine_config` always holds the parameters in force, and the templates as they were before any adapting.

    `on_notes` is told of each event as it is sent, while `engine_config` is still that of the engine that played it.
    """

    def __init__(
        self,
        config: PlayerConfig,
        clock: Clock,
        sink: Sink,
        executor: Executor,
        on_notes: Callable[[str, Sequence[NoteEvent]], None],
    ) -> None:
        self.name, self.channel, self.engine_config = config.name, config.channel, config.engine_config
        self.engine = config.engine_config.engine(clock.rate)
        self.held: dict[int, NoteEvent] = {}  # as the listeners know it, whatever becomes of the engine
        self.expressive = False  # whether anyone has asked for /expression and /chroma
        self._clock, self._sink, self._executor, self._on_notes = clock, sink, executor, on_notes
        self._other_presets = config.other_presets
        self._adapter: Adapter | None = None
        self._adapted: Templates | None = None
        self._pitches, self._names = self.engine.pitches, self.engine.names  # as the listeners know them
        self._recent, self._channels = RecentInput(), ChannelAllocator()
        self._broken = False
        self._rest: Samples | None = None  # of the hop, which the engine has yet to take. None if it is broken
        self._engine_restarted = self._adapter_failed = -math.inf  # when

    @property
    def config(self) -> PlayerConfig:
        """What would make this player again, with the templates that it has adapted. It never changes afterwards."""
        in_use = self.engine_config if self._adapted is None else replace(self.engine_config, templates=self._adapted)
        return PlayerConfig(self.name, self.channel, in_use, self._other_presets)

    def identity(self) -> Iterator[tuple[str, Args]]:
        """What a listener needs to read the next frame. /preset is first, since all that follows is that preset's."""
        yield "/preset", (self.engine_config.preset,)
        yield "/templates", (self.engine_config.templates_name or "none",)
        yield "/pitches", self.engine.pitches.astype(np.float32)
        yield "/sounds", self.engine.names

    def values(self) -> Iterator[tuple[str, Args]]:
        for name, value in self.engine_config.params.items():
            yield f"/param/{name}", (value,)
        yield "/channel", (self.channel or 0,)

    def begin(self, samples: Samples, residual_echo: Matrix | None) -> Lane:
        """Takes the hop that ends at the clock's time, and what bleed removal expects to have left in it.

        Run the work that it returns, and then call `finish`.
        """
        self._hop, self._rest = samples.copy(), None  # others keep the hop
        try:
            if self._broken and not self._revive():
                return ()
            self.engine.set_residual_echo(residual_echo)
            work, self._rest = self.engine.begin(samples)
        except Exception as error:
            self._break(error)
            return ()
        return work

    def finish(self) -> None:
        """Sends what the engine has made of the hop."""
        samples = self._hop
        try:
            if self._rest is None:
                return
            for_midi = self.engine_config.params["midi_expression"] != "off"
            self.engine.expressive = self.expressive or for_midi
            frames = self.engine.process(self._rest)
            for frame in frames:
                if frame.events or frame.bends:
                    self._play(frame.events, frame.bends)
                if frame.f0 is not None and not self.engine_config.params["mute"]:
                    self._sink.send(self.name, "/f0", frame.f0)
                self._sink.send(self.name, "/activations", frame.activations)
                if frame.chroma is not None:
                    self._express(frame.expression, frame.chroma, for_midi=for_midi)
        except Exception as error:
            self._break(error)
        else:
            if Ability.ADAPT in self.engine_config.abilities:
                self._adapt(samples)
            self._sink.heard(self.name, samples, frames)
        finally:
            self._recent.add(samples)

    def prepare(self, change: PlayerChange) -> PreparedPlayer:
        """On any thread. Within one preset the engine stays, and so do the notes that sound."""
        new = change.engine_config
        if new is not None and new.preset != self.engine_config.preset:
            return PreparedPlayer(change, Handover(new.engine(self._clock.rate), self.engine, self._recent))
        templates = self._templates_after(change)
        return PreparedPlayer(change, templates=templates and self.engine.prepare_templates(templates[0]))

    def apply(self, prepared: PreparedPlayer, params: Params) -> None:
        """For `Band.apply` alone. Notes end only if they could not go on in the same form."""
        change, handover, templates = prepared
        before = self.config.engine_config
        after = replace((handover and change.engine_config) or self.engine_config, params=params)
        if (named := self._templates_after(change)) is not None:
            after = replace(after, templates=named[0], templates_name=named[1])
        if change.channel is not None:
            self.release(forget=True)
            self.interrupt()
            self.channel = change.channel
        if handover or (before.bends, before.mpe) != (after.bends, after.mpe):
            self.release()
        elif params["mute"]:
            self._end_held()
        if change.engine_config is not None:
            history = {**self._other_presets, before.preset: before, **change.other_presets}
            self._other_presets = {preset: config for preset, config in history.items() if preset != after.preset}
        if handover:
            self.engine, self._broken = handover.engine, False
        if handover or templates:
            self._stop_adapter()
            self._adapted = None
        self.engine_config = after
        if params is not self.engine.params:
            self.engine.set_params(params)
        if templates and templates.templates is not self.engine.templates:
            self.engine.install_templates(templates)
        self._tell(change)

    def restart(self) -> None:
        """A fresh engine for the clock's rate, with all that was set and adapted."""
        self.release()
        engine = self.config.engine_config.engine(self._clock.rate)
        if self._broken:
            Handover(engine, self.engine, self._recent)
        else:
            engine.inherit(self.engine)
        self.interrupt()
        self.engine, self._broken = engine, False

    def release(self, *, forget: bool = False) -> None:
        """Ends every note. With `forget`, the engine also drops what it was about to send."""
        try:
            if not self._broken:
                self._play(self.engine.reset() if forget else self.engine.release())
        except Exception as error:
            self._break(error)

    def leave(self) -> None:
        self.release()
        self._stop_adapter()

    def interrupt(self) -> None:
        """The next hop does not follow on from the last."""
        self._recent.clear()
        if self._adapter is not None:
            self._adapter.interrupt()

    def _templates_after(self, change: PlayerChange) -> tuple[Templates, str] | None:
        """With their name, if the change gives the preset in use any."""
        new = change.engine_config
        if new is None or new.templates is None or change.keep_templates:
            return change.templates
        return new.templates, new.templates_name

    def _play(self, events: Sequence[NoteEvent], bends: Sequence[Bend] = ()) -> None:
        """Sends what the engine found, on the band's clock and the player's MIDI channel."""
        now, send, mpe = self._clock.time, self._sink.send, self.engine_config.mpe
        shift = now - self.engine.time
        sent = []
        for time, pitch, velocity, _ in events:
            if velocity and not self.engine_config.params["mute"]:
                channel = self._channels.take(MEMBER_CHANNELS) if mpe else self.engine_config.params["midi_channel"]
                event = self.held[pitch] = NoteEvent(time + shift, pitch, velocity, channel)
            elif (on := self.held.pop(pitch, None)) is not None:
                event = NoteEvent(time + shift, pitch, 0, on.channel)
                if mpe:
                    self._channels.give_back(on.channel)
            else:
                continue
            sent.append(event)
            send(self.name, "/note", (pitch, velocity, event.channel, max(0.0, 1000 * (now - event.time))))
        bends = [bend._replace(channel=self.held[bend.pitch].channel) for bend in bends if bend.pitch in self.held]
        for bend in bends:
            send(self.name, "/bend", (bend.pitch, float(bend.semitones), bend.channel, float(bend.loudness)))
        if sent:
            self._on_notes(self.name, sent)
        self._sink.played(self.name, sent, bends)

    def _express(self, notes: Sequence[Expression], chroma: Vector, *, for_midi: bool) -> None:
        notes = [note for note in notes if note.pitch in self.held]
        if for_midi and notes:
            self._sink.expressed(self.name, notes)
        if self.expressive:
            for note in notes:
                self._sink.send(self.name, "/expression", note)
            self._sink.send(self.name, "/chroma", chroma)

    def _tell(self, change: PlayerChange) -> None:
        """What the listeners must know before the next frame."""
        told = {"/templates"} if change.templates else set()
        if not np.array_equal(self._pitches, self.engine.pitches) or self._names != self.engine.names:
            told |= {"/pitches", "/sounds"} if self._names or self.engine.names else {"/pitches"}
        self._pitches, self._names = self.engine.pitches, self.engine.names
        for address, args in self.identity() if told or change.engine_config else ():
            if change.engine_config or address in told:
                self._sink.send(self.name, address, args)

    def _adapt(self, samples: Samples) -> None:
        """A fault in it costs no note, and nothing that has been learned so far."""
        if not self.engine_config.params["adapt"] or self._clock.time - self._adapter_failed < _RESTART_AFTER_S:
            if self._adapter is not None:
                self._adapter.interrupt()
            return
        try:
            if self._adapter is None:
                assert self.engine_config.templates is not None
                self._adapter = Adapter(self._adapted or self.engine_config.templates, self._executor)
            if (prepared := self._adapter.hear(samples, self._clock.rate, self.engine_config, self.engine)) is not None:
                self.engine.install_templates(prepared)
                self._adapted = credited(prepared.templates)
        except Exception as error:
            self._stop_adapter()
            self._adapter_failed = self._clock.time
            self._sink.failed(error)

    def _stop_adapter(self) -> None:
        if self._adapter is not None:
            self._adapter.close()
        self._adapter = None

    def _break(self, error: Exception) -> None:
        """Ends the notes without the engine's help."""
        self._sink.failed(error)
        self._broken = True
        self._end_held()

    def _end_held(self) -> None:
        self._play([on._replace(time=self.engine.time, velocity=0) for on in self.held.values()])

    def _revive(self) -> bool:
        if self._clock.time - self._engine_restarted >= _RESTART_AFTER_S:
            self._engine_restarted = self._clock.time
            self.restart()
        return not self._broken
