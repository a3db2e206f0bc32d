"""What every engine offers to `serve` and `transcribe`."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, ClassVar

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples, Vector
from notewire.core.errors import NotewireError
from notewire.core.notes import Bend, Frame, Note, NoteEvent
from notewire.core.params import Param, Params, Value
from notewire.core.templates import MAX_LIVE_TEMPLATES, Templates
from notewire.dsp.chain import Chain, Lane
from notewire.dsp.spectrum.framer import Framer
from notewire.engines.expression import chroma, expression, follow_bends, held_alone
from notewire.engines.held import HeldNotes, NoteCollector
from notewire.engines.stages import FOCUSED, KEYS, FrontEnd, NoteDecoder, Weights
from notewire.engines.suppression import EchoGate
from notewire.engines.tuning import Tuner, exact_pitches

Progress = Callable[[float], None]  # told the fraction done
_PENDING = 0.04  # seconds: the engine before has not yet sent a note that is younger
_FILLING = 0.15  # seconds until the windows are full. Until then, a sound that was already there looks like an onset


class Ability(StrEnum):
    """What a preset declares that it can do."""

    LIVE = "live"  # its method is a `LiveMethod`
    BEND = "bend"  # its notes have a channel each, and bends
    ADAPT = "adapt"  # it learns templates from playing
    BEST = "best"  # it offers --best
    TEACH = "teach"  # it is taught sounds by name, and not keys by pitch
    PERCUSSION = "percussion"  # its notes count for the beat, and not for chords


@dataclass(frozen=True)
class EngineConfig:
    """All that makes an engine, but for the sample rate."""

    preset: str
    method: type[Method]
    params: Params
    templates: Templates | None = None
    templates_name: str = ""
    weights: Weights | None = None
    abilities: frozenset[Ability] = frozenset()
    first_pass: EngineConfig | None = None  # the live preset that proposes notes to a method that is not

    @property
    def live(self) -> bool:
        return Ability.LIVE in self.abilities

    @property
    def bends(self) -> bool:
        """Whether its notes bend now. A preset that can may have a switch for it."""
        return Ability.BEND in self.abilities and bool(self.params.get("bends", 1))

    @property
    def mpe(self) -> bool:
        """Whether each note has a MIDI channel of its own. Choosing one channel for them all gives that up."""
        return self.bends and self.params.get("midi_channel", 1) == 1

    def with_params(self, changes: Mapping[str, object]) -> EngineConfig:
        return replace(self, params=self.params.updated(changes))

    def live_method(self) -> type[LiveMethod]:
        if not issubclass(self.method, LiveMethod):
            raise NotewireError(
                f"The preset {self.preset} needs the whole recording before it can name a note, "
                "so it cannot run live: use it with `notewire transcribe`."
            )
        return self.method

    def engine(self, rate: float) -> Engine:
        return Engine(self, rate)


@dataclass(frozen=True, eq=False)
class PreparedTemplates:
    """Checked templates, and the tables that an engine reads them through.

    It never changes, so any engine of the same preset may install it, any number of times.
    """

    templates: Templates
    tables: Any


class Method(ABC):
    """A way from sound to notes."""

    PARAMS: ClassVar[tuple[Param, ...]]
    ANALYSIS: ClassVar[Mapping[str, Any] | None] = None  # what its templates must be made with; None if it takes none

    @classmethod
    def check(cls, templates: Templates) -> None:
        """Raises if this method cannot use `templates`."""
        if cls.ANALYSIS is None:
            raise NotewireError("This preset uses no templates.")
        for name, wanted in cls.ANALYSIS.items():
            if (found := templates.analysis.get(name)) != wanted:
                raise NotewireError(
                    f"These templates were made for another preset ({name} is {str(found)[:40]}, not {wanted}): "
                    "run `notewire learn` with the same --preset."
                )
        if (bands := templates.spectra.shape[1]) != cls.ANALYSIS["bands"]:
            raise NotewireError(f"These templates have {bands} bands, not {cls.ANALYSIS['bands']}.")

    @classmethod
    @abstractmethod
    def transcribe(cls, config: EngineConfig, blocks: Iterable[Samples], rate: float, progress: Progress) -> list[Note]:
        """The notes of a whole recording, by onset. `progress` is for work left after `blocks` has run out."""


class LiveMethod(Method):
    """A method that never sees the future. It only declares the stages that an `Engine` runs."""

    FRAMING: ClassVar[tuple[float, int]]  # analysis rate in Hz, and frame length in samples
    FRONT_END: ClassVar[type[FrontEnd]] = FrontEnd
    DECODER: ClassVar[Callable[..., NoteDecoder]]  # called as (front end, held notes, tuner)
    RINGS_ON: ClassVar[bool] = False  # whether a note that sounds through a gap is only ringing, and is not sent again

    @classmethod
    def check(cls, templates: Templates) -> None:
        super().check(templates)
        if (count := len(templates.spectra)) > MAX_LIVE_TEMPLATES:
            raise NotewireError(f"A live engine takes up to {MAX_LIVE_TEMPLATES} templates, not {count}.")

    @classmethod
    def transcribe(cls, config: EngineConfig, blocks: Iterable[Samples], rate: float, progress: Progress) -> list[Note]:
        engine, collector = config.engine(rate), NoteCollector()
        for block in blocks:
            for frame in engine.process(block):
                collector.add(frame.time, frame.events, frame.bends)
        collector.add(engine.time, engine.release())
        return sorted(collector.notes, key=lambda note: (note.onset, note.pitch))


class Engine:
    """Runs a live method: framer → front end → decoder → held notes, with a tuner that steers the framer.

    One thread makes every call but `prepare_templates`.
    """

    expressive = False  # whether the frames of a pitched preset have `expression` and `chroma`

    def __init__(self, config: EngineConfig, rate: float) -> None:
        self.params, self.templates, self._method = config.params, config.templates, config.live_method()
        self._pitched = "tuning" in config.params
        self._framer = Framer(rate, *self._method.FRAMING)
        self._hops, self._chain, self._begun = 0, Chain(), False
        self.tuner = Tuner()
        self.notes = HeldNotes(self._framer, config.params)
        self.front_end = self._method.FRONT_END(config.weights, config.templates)
        self.suppressor = self.front_end.suppressor or EchoGate(self._framer)
        if isinstance(self.suppressor, EchoGate):
            self.notes.stands_out = self.suppressor.passes
        self.decoder = self._method.DECODER(self.front_end, self.notes, self.tuner)
        self.set_params(config.params)

    @property
    def time(self) -> float:
        """Seconds of input read."""
        return self._framer.time

    @property
    def pitches(self) -> Indices:
        """Of the activations."""
        return self.decoder.pitches

    @property
    def names(self) -> tuple[str, ...]:
        """Of each of `pitches`, if they stand for sounds."""
        return self.decoder.names

    @property
    def tuning_estimate(self) -> float | None:
        """The instrument's A4 in Hz, from its first note on."""
        return self.tuner.estimate

    def set_residual_echo(self, power: Matrix | None) -> None:
        """The power that bleed removal expects to have left in each band of the next hop."""
        if power is not None or self.suppressor.residual is not None:
            self.suppressor.set_residual_echo(power, self._framer.gain, self._framer.tuning)

    def begin(self, block: Samples) -> tuple[Lane, Samples]:
        """Takes `block` as far as the end of a hop. Returns that hop's compiled work, and the rest of the block.

        Run the work in a `Chain`, beside that of other engines, and then `process` the rest before any other call.
        """
        framer = self._framer
        rest = framer.take(block)
        self._begun = framer.is_due
        return (framer.call, *self.front_end.calls(framer.frame, self.params)) if self._begun else (), rest

    def process(self, block: Samples) -> list[Frame]:
        """One frame for each hop that `block` completes."""
        frames = [self._step()] if self._begun else []
        return [*frames, *self.frames(block)] if len(block) else frames

    def frames(self, block: Samples) -> Iterator[Frame]:
        """`process`, pausing after each hop so that the stages can be read."""
        while len(block):
            work, block = self.begin(block)
            if work:
                self._chain.run(work)
                yield self._step()

    def set(self, name: str, value: object) -> Value:
        """Takes effect from the next frame, and returns the value in force. A refused value changes nothing."""
        self.set_params(self.params.updated({name: value}))
        return self.params[self.params.lookup(name).name]

    def set_params(self, params: Params) -> None:
        self.params = self.notes.params = params
        self._focus = params.get("focus", 0.0)
        self._framer.gain = 10 ** (params["gain"] / 20)
        if self._pitched:
            self.tuner.configure(params)
            self._retune()
        self.decoder.configure(params)
        for pitch in self.notes.unmuted:
            if not self.notes.in_range(pitch):
                self.notes.end(pitch, self.time)

    def prepare_templates(self, templates: Templates) -> PreparedTemplates:
        """The slow half of a swap, which raises if they do not fit. Safe while another thread runs the engine."""
        self._method.check(templates)
        return PreparedTemplates(templates, self.front_end.prepare(templates))

    def install_templates(self, prepared: PreparedTemplates) -> None:
        """The quick half of a swap, between two hops. `pitches` and `names` may change."""
        self.templates = prepared.templates
        self.front_end.install(prepared.tables)
        self.decoder.configure(self.params)

    def set_templates(self, templates: Templates) -> None:
        self.install_templates(self.prepare_templates(templates))

    def release(self) -> list[NoteEvent]:
        """Ends every note now. The engine can go on afterwards, and a pitch that rings on is not sent again."""
        stop = self.notes.mute if self._pitched else self.notes.end
        for pitch in self.notes.unmuted:
            stop(pitch, self.time)
        return self.notes.take_events()

    def reset(self) -> list[NoteEvent]:
        """Ends every note and forgets the sound so far, for when the next block does not follow on from the last.

        The clock, the parameters, the templates and the estimate of the tuning stay.
        """
        self.notes.end_all()
        if self._method.RINGS_ON:
            self.notes.muted_before = self.time + _FILLING
        self._framer.reset()
        self.front_end.reset()
        self.decoder = self._method.DECODER(self.front_end, self.notes, self.tuner)
        self.decoder.configure(self.params)
        return self.notes.take_events()

    def inherit(self, before: Engine) -> None:
        """Takes over the tuning that another engine has followed. That one may be running on another thread."""
        if self._pitched and before._pitched:
            self.tuner.copy_from(before.tuner)
            self.set_params(self.params)

    def preroll(self, samples: Samples) -> None:
        """Reads input that another engine has already answered, so that no note that rings in it is struck again.

        For an engine that takes over in mid-stream. It may be called several times, and with no samples.
        """
        if self._pitched:
            self.notes.muted_before = math.inf
            self.process(samples)
            self.notes.muted_before = max(self.time - _PENDING, _FILLING)

    def warm_up(self, *, options: bool = True) -> None:
        """Runs every kernel that any parameter can reach, so that none compiles mid-show. Use a spare engine.

        Without `options`, it leaves out those that only `focus`, expression and the other solvers need, and any
        analysis that its front end shares. Those for a residual echo are left to `suppression.warm_up`.
        """
        self.front_end.warm_up()
        self.decoder.configure(self.params)
        self.decoder.warm_up()
        noise = np.random.default_rng(0).normal(0, 0.05, round(self._framer.rate * 0.03)).astype(np.float32)
        if self._pitched:
            exact_pitches(self._framer.frame, self._framer.analysis_rate, [69])
        if options or not self.front_end.SHARES_ANALYSIS:
            self.process(noise)
        else:
            for frame in self._framer.push(noise):
                self.decoder.step(frame, self.time)
        if not options:
            return
        self.front_end.separate((), self.params)
        chroma(np.zeros((3, KEYS), np.float32))
        for param in self.params.table.values():
            for choice in param.choices:
                self.set(param.name, choice)
                self.process(noise)

    def _step(self) -> Frame:
        samples, now, notes, tuner, self._begun = self._framer.frame, self._framer.time, self.notes, self.tuner, False
        self.front_end.step(samples, self.params)
        activations, bends = self.decoder.step(samples, now)
        self._hops += 1
        if self._hops % tuner.every == 0 and self._pitched and notes.held:
            tuner.measure(notes.held.values(), now, self._exact_pitches)
        if tuner.offset != tuner.target:
            tuner.glide()
            self._retune()
        if notes.muted:
            bends = tuple(bend for bend in bends if bend.pitch not in notes.muted)
        if self._focus or (self.expressive and self._pitched):
            return self._focused(now, activations, bends, samples)
        return Frame(now, activations, notes.take_events(), bends, self.decoder.f0)

    def _focused(self, now: float, activations: Vector, bends: tuple[Bend, ...], samples: Samples) -> Frame:
        notes, pitches, offset = self.notes, self.decoder.pitches, self.tuner.offset
        if (separated := self.front_end.separate(notes.held, self.params)) is None:
            separated = held_alone(activations, pitches, notes.held)
        follow_bends(separated, bends, offset)
        if focus := self._focus:
            focused = separated[FOCUSED].take(pitches)
            activations = focused if focus == 1 else focus * focused + (1 - focus) * activations
        if not self.expressive:
            return Frame(now, activations, notes.take_events(), bends, self.decoder.f0)
        places: dict[int, float] = {pitch: pitch for pitch in notes.unmuted}
        for bend in bends:
            places[bend.pitch] = bend.pitch + bend.semitones - offset
        each = expression(separated, places, samples, self._framer.analysis_rate)
        return Frame(now, activations, notes.take_events(), bends, self.decoder.f0, each, chroma(separated))

    def _exact_pitches(self, pitches: Sequence[int]) -> Sequence[float | None]:
        framer = self._framer
        return self.decoder.exact_pitches(pitches) or exact_pitches(framer.frame, framer.analysis_rate, pitches)

    def _retune(self) -> None:
        self._framer.tuning = self.tuner.hertz
        self.front_end.retune(self._framer.tuning)
