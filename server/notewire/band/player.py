"""One microphone's way from samples to messages, with its own preset, parameters, templates and held notes."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from notewire.band.adapter import Adapter
from notewire.band.outlet import Outlet
from notewire.band.parts import Part
from notewire.core.addresses import Args
from notewire.core.arrays import Matrix, Samples
from notewire.core.clock import Clock
from notewire.core.notes import Bend, NoteEvent
from notewire.core.params import Params
from notewire.engine.base import Ability, Engine, Recipe
from notewire.learn.playing import credited
from notewire.templates import Templates

_REST = 1.0  # seconds between two fresh starts of a failing engine, which would else take the other players' time


class Player:
    """`recipe` always holds the parameters in force, and the templates as they were last loaded by name."""

    def __init__(self, part: Part, clock: Clock, outlet: Outlet, executor: Executor) -> None:
        self.name, self.channel, self.recipe = part.name, part.channel, part.recipe
        self.engine = part.recipe.engine(clock.rate)
        self.held: dict[int, NoteEvent] = {}  # as the listeners know it, whatever becomes of the engine
        self.news: list[NoteEvent] = []  # sent since the band last emptied this
        self._clock, self._outlet, self._executor = clock, outlet, executor
        self._adapter: Adapter | None = None
        self._pitches, self._names = self.engine.pitches, self.engine.names  # as the listeners know them
        self._broken = False
        self._revived = -math.inf

    @property
    def part(self) -> Part:
        """What would make this player again, with the templates that it has adapted."""
        if (adapter := self._adapter) is None or adapter.fit is None:
            return Part(self.name, self.channel, self.recipe)
        return Part(self.name, self.channel, replace(self.recipe, templates=credited(adapter.fit.templates)))

    def greeting(self) -> Iterator[tuple[str, Args]]:
        """/preset is first, since the parameters that follow are that preset's."""
        yield "/preset", (self.recipe.preset,)
        yield "/templates", (self.recipe.templates_name or "none",)
        yield "/pitches", self.engine.pitches.astype(np.float32)
        yield "/sounds", self.engine.names
        for name, value in self.recipe.params.items():
            yield f"/param/{name}", (value,)
        yield "/channel", (self.channel or 0,)

    def hear(self, samples: Samples, leftover: Matrix | None = None) -> None:
        """The hop that ends at the clock's time, and what bleed removal expects to have left in it."""
        try:
            if self._broken and not self._revive():
                return
            self.engine.expect(leftover)
            frames = self.engine.process(samples)
            for frame in frames:
                if frame.events or frame.bends:
                    self._play(frame.events, frame.bends)
                if frame.f0 is not None:
                    self._outlet.send(self.name, "/f0", frame.f0)
                self._outlet.send(self.name, "/activations", frame.activations)
            if Ability.ADAPT in self.recipe.abilities:
                self._adapt(samples)
        except Exception as error:
            self._break(error)
        else:
            self._outlet.heard(self, samples, frames)

    def set_params(self, params: Params) -> None:
        """From the next frame. Notes end only if they could not go on in the same form."""
        before, self.recipe = self.recipe, replace(self.recipe, params=params)
        reshaped = (before.bends, before.mpe) != (self.recipe.bends, self.recipe.mpe)
        if reshaped:
            self.release()
        self.engine.set_params(params)
        self._tell_pitches()
        if reshaped:
            self._outlet.changed(self)

    def set_templates(self, templates: Templates, name: str) -> None:
        """Between two frames, with no gap in the notes."""
        self.engine.set_templates(templates)
        self.recipe = replace(self.recipe, templates=templates, templates_name=name)
        self._stop_adapting()
        self._outlet.changed(self)
        self._outlet.send(self.name, "/templates", (name,))
        self._tell_pitches()

    def take_up(self, recipe: Recipe, engine: Engine) -> None:
        """Changes to `recipe`, for which `engine` was made. Within one preset, the notes that sound go on."""
        self._stop_adapting()
        if recipe.preset == self.recipe.preset and not self._broken:
            self.set_params(recipe.params)
            if recipe.templates is not None:
                self.engine.set_templates(recipe.templates)
        else:
            self.release()
            engine.resume(self.engine)
            self.engine, self._broken = engine, False
        self.recipe, self._pitches, self._names = recipe, self.engine.pitches, self.engine.names
        self._outlet.changed(self)

    def unadapt(self) -> None:
        """Back to the templates as they were loaded."""
        if self._adapter is not None and self.recipe.templates is not None:
            self.engine.set_templates(self.recipe.templates)
        self._stop_adapting()

    def renew(self) -> None:
        """A fresh engine for the clock's rate, with all that was set and adapted."""
        self.release()
        self.interrupt()
        engine = self.part.recipe.engine(self._clock.rate)
        engine.resume(self.engine)
        self.engine, self._broken = engine, False
        self._outlet.changed(self)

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
        now, send = self._clock.time, self._outlet.send
        shift = now - self.engine.time
        channel = None if self.recipe.mpe else self.recipe.params["midi_channel"]
        sent = []
        for time, pitch, velocity, own_channel in events:
            if velocity:
                event = self.held[pitch] = NoteEvent(time + shift, pitch, velocity, channel or own_channel)
            elif (on := self.held.pop(pitch, None)) is not None:
                event = NoteEvent(time + shift, pitch, 0, on.channel)
            else:
                continue
            sent.append(event)
            send(self.name, "/note", (pitch, velocity, event.channel, max(0.0, 1000 * (now - event.time))))
        if channel:
            bends = [bend._replace(channel=self.held[bend.pitch].channel) for bend in bends]
        for bend in bends:
            send(self.name, "/bend", (bend.pitch, float(bend.semitones), bend.channel, float(bend.loudness)))
        self.news += sent
        self._outlet.played(self, sent, bends)

    def _tell_pitches(self) -> None:
        if not np.array_equal(self._pitches, self.engine.pitches) or self._names != self.engine.names:
            self._outlet.send(self.name, "/pitches", self.engine.pitches.astype(np.float32))
            if self._names or self.engine.names:
                self._outlet.send(self.name, "/sounds", self.engine.names)
            self._pitches, self._names = self.engine.pitches, self.engine.names

    def _adapt(self, samples: Samples) -> None:
        if not self.recipe.params["adapt"]:
            self.interrupt()
            return
        if self._adapter is None:
            assert self.recipe.templates is not None
            self._adapter = Adapter(self.recipe.templates, self._executor)
        if (templates := self._adapter.hear(samples, self._clock.rate, self.recipe)) is not None:
            self.engine.set_templates(templates)

    def _stop_adapting(self) -> None:
        if self._adapter is not None:
            self._adapter.close()
        self._adapter = None

    def _break(self, error: Exception) -> None:
        """Ends the notes without the engine's help."""
        self._outlet.failed(error)
        self._broken = True
        self._play([on._replace(time=self.engine.time, velocity=0) for on in self.held.values()])

    def _revive(self) -> bool:
        if self._clock.time - self._revived >= _REST:
            self._revived = self._clock.time
            self.renew()
        return not self._broken
