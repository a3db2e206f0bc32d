"""One microphone's way from samples to messages, with its own preset, parameters, templates and held notes."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from notewire.band.adapter import Adapter
from notewire.band.lineup import PlayerConfig
from notewire.band.sink import Sink
from notewire.core.addresses import Args
from notewire.core.arrays import Matrix, Samples
from notewire.core.channels import MEMBER_CHANNELS, ChannelAllocator
from notewire.core.clock import Clock
from notewire.core.notes import Bend, NoteEvent
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.base import Ability, Engine, EngineConfig
from notewire.learn.playing import credited

_REST = 1.0  # seconds between two fresh starts of a failing engine, which would else take the other players' time


class Player:
    """`engine_config` always holds the parameters in force, and the templates as they were last loaded by name."""

    def __init__(self, part: PlayerConfig, clock: Clock, sink: Sink, executor: Executor) -> None:
        self.name, self.channel, self.engine_config = part.name, part.channel, part.engine_config
        self.engine = part.engine_config.engine(clock.rate)
        self.held: dict[int, NoteEvent] = {}  # as the listeners know it, whatever becomes of the engine
        self.news: list[NoteEvent] = []  # sent since the band last emptied this
        self._clock, self._sink, self._executor = clock, sink, executor
        self._adapter: Adapter | None = None
        self._pitches, self._names = self.engine.pitches, self.engine.names  # as the listeners know them
        self._recent: deque[Samples] = deque(maxlen=40)
        self._channels = ChannelAllocator(MEMBER_CHANNELS)
        self._broken = False
        self._revived = -math.inf

    @property
    def part(self) -> PlayerConfig:
        """What would make this player again, with the templates that it has adapted."""
        if (adapter := self._adapter) is None or adapter.fit is None:
            return PlayerConfig(self.name, self.channel, self.engine_config)
        return PlayerConfig(
            self.name, self.channel, replace(self.engine_config, templates=credited(adapter.fit.templates))
        )

    def greeting(self) -> Iterator[tuple[str, Args]]:
        """/preset is first, since the parameters that follow are that preset's."""
        yield "/preset", (self.engine_config.preset,)
        yield "/templates", (self.engine_config.templates_name or "none",)
        yield "/pitches", self.engine.pitches.astype(np.float32)
        yield "/sounds", self.engine.names
        for name, value in self.engine_config.params.items():
            yield f"/param/{name}", (value,)
        yield "/channel", (self.channel or 0,)

    def hear(self, samples: Samples, leftover: Matrix | None = None) -> None:
        """The hop that ends at the clock's time, and what bleed removal expects to have left in it."""
        try:
            if self._broken and not self._revive():
                return
            self.engine.expect(leftover)
            frames = self.engine.process(samples)
            self._recent.append(samples.copy())
            for frame in frames:
                if frame.events or frame.bends:
                    self._play(frame.events, frame.bends)
                if frame.f0 is not None:
                    self._sink.send(self.name, "/f0", frame.f0)
                self._sink.send(self.name, "/activations", frame.activations)
            if Ability.ADAPT in self.engine_config.abilities:
                self._adapt(samples)
        except Exception as error:
            self._break(error)
        else:
            self._sink.heard(self, samples, frames)

    def set_params(self, params: Params) -> None:
        """From the next frame. Notes end only if they could not go on in the same form."""
        before, after = self.engine_config, replace(self.engine_config, params=params)
        if reshaped := (before.bends, before.mpe) != (after.bends, after.mpe):
            self.release()
        self.engine_config = after
        self.engine.set_params(params)
        self._tell_pitches()
        if reshaped:
            self._sink.changed(self)

    def set_templates(self, templates: Templates, name: str) -> None:
        """Between two frames, with no gap in the notes."""
        self.engine.set_templates(templates)
        self.engine_config = replace(self.engine_config, templates=templates, templates_name=name)
        self._stop_adapting()
        self._sink.changed(self)
        self._sink.send(self.name, "/templates", (name,))
        self._tell_pitches()

    def take_up(self, engine_config: EngineConfig, engine: Engine) -> None:
        """Changes to `engine_config`, for which `engine` was made. Within one preset, the notes that sound go on."""
        self._stop_adapting()
        if engine_config.preset == self.engine_config.preset and not self._broken:
            self.set_params(engine_config.params)
            if engine_config.templates is not None:
                self.engine.set_templates(engine_config.templates)
        else:
            self.release()
            engine.inherit(self.engine)
            if self._recent:
                engine.preroll(np.concatenate(self._recent))
            self.engine, self._broken = engine, False
        self.engine_config, self._pitches, self._names = engine_config, self.engine.pitches, self.engine.names
        self._sink.changed(self)

    def unadapt(self) -> None:
        """Back to the templates as they were loaded."""
        if self._adapter is not None and self.engine_config.templates is not None:
            self.engine.set_templates(self.engine_config.templates)
        self._stop_adapting()

    def renew(self) -> None:
        """A fresh engine for the clock's rate, with all that was set and adapted."""
        self.release()
        self.interrupt()
        engine = self.part.engine_config.engine(self._clock.rate)
        engine.inherit(self.engine)
        if self._broken and self._recent:
            engine.preroll(np.concatenate(self._recent))
        self._recent.clear()
        self.engine, self._broken = engine, False
        self._sink.changed(self)

    def release(self, *, forget: bool = False) -> None:
        """Ends every note. With `forget`, the engine also drops what it was about to send."""
        try:
            if not self._broken:
                self._play(self.engine.reset() if forget else self.engine.release())
        except Exception as error:
            self._break(error)

    def interrupt(self) -> None:
        """The next hop does not follow on from the last."""
        if self._adapter is not None:
            self._adapter.interrupt()

    def _play(self, events: Sequence[NoteEvent], bends: Sequence[Bend] = ()) -> None:
        """Sends what the engine found, on the band's clock and the player's MIDI channel."""
        now, send = self._clock.time, self._sink.send
        shift = now - self.engine.time
        channel = None if self.engine_config.mpe else self.engine_config.params["midi_channel"]
        sent = []
        for time, pitch, velocity, _ in events:
            if velocity:
                event = self.held[pitch] = NoteEvent(time + shift, pitch, velocity, channel or self._channels.take())
            elif (on := self.held.pop(pitch, None)) is not None:
                event = NoteEvent(time + shift, pitch, 0, on.channel)
                if channel is None:
                    self._channels.give_back(on.channel)
            else:
                continue
            sent.append(event)
            send(self.name, "/note", (pitch, velocity, event.channel, max(0.0, 1000 * (now - event.time))))
        bends = [bend._replace(channel=self.held[bend.pitch].channel) for bend in bends]
        for bend in bends:
            send(self.name, "/bend", (bend.pitch, float(bend.semitones), bend.channel, float(bend.loudness)))
        self.news += sent
        self._sink.played(self, sent, bends)

    def _tell_pitches(self) -> None:
        if not np.array_equal(self._pitches, self.engine.pitches) or self._names != self.engine.names:
            self._sink.send(self.name, "/pitches", self.engine.pitches.astype(np.float32))
            if self._names or self.engine.names:
                self._sink.send(self.name, "/sounds", self.engine.names)
            self._pitches, self._names = self.engine.pitches, self.engine.names

    def _adapt(self, samples: Samples) -> None:
        if not self.engine_config.params["adapt"]:
            self.interrupt()
            return
        if self._adapter is None:
            assert self.engine_config.templates is not None
            self._adapter = Adapter(self.engine_config.templates, self._executor)
        if (templates := self._adapter.hear(samples, self._clock.rate, self.engine_config)) is not None:
            self.engine.set_templates(templates)

    def _stop_adapting(self) -> None:
        if self._adapter is not None:
            self._adapter.close()
        self._adapter = None

    def _break(self, error: Exception) -> None:
        """Ends the notes without the engine's help."""
        self._sink.failed(error)
        self._broken = True
        self._play([on._replace(time=self.engine.time, velocity=0) for on in self.held.values()])

    def _revive(self) -> bool:
        if self._clock.time - self._revived >= _REST:
            self._revived = self._clock.time
            self.renew()
        return not self._broken
