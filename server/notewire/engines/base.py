"""What every engine offers to `serve` and `transcribe`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples, Vector
from notewire.core.errors import NotewireError
from notewire.core.notes import Bend, Frame, Note, NoteEvent
from notewire.core.params import Param, Params, Value
from notewire.core.templates import MAX_LIVE_TEMPLATES, Templates
from notewire.dsp.echo.suppressor import ResidualEchoSuppressor
from notewire.dsp.spectrum.framer import Framer

Progress = Callable[[float], None]  # told the fraction done


class Ability(StrEnum):
    """What a preset declares that it can do."""

    LIVE = "live"  # its method is an `Engine`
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
    weights: Mapping[str, np.ndarray] | None = None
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

    def live_method(self) -> type[Engine]:
        if not issubclass(self.method, Engine):
            raise NotewireError(
                f"The preset {self.preset} needs the whole recording before it can name a note, "
                "so it cannot run live: use it with `notewire transcribe`."
            )
        return self.method

    def engine(self, rate: float) -> Engine:
        return self.live_method()(self, rate)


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


class Engine(Method):
    """A method that never sees the future. One thread makes every call but `prepare_templates`.

    Subclasses write `_step`, and start and end notes through `_start` and `_end`, which pair every on with one off.
    """

    FRAMING: ClassVar[tuple[float, int, float]]  # analysis rate in Hz, frame length in samples, hop in seconds
    pitches: Indices  # of the activations
    suppressor: ResidualEchoSuppressor | None = None  # over its spectra, if they are those of a `BandSpectrum`
    names: tuple[str, ...] = ()  # of each of `pitches`, if they stand for sounds

    def __init__(self, config: EngineConfig, rate: float) -> None:
        self.params = config.params
        self.templates = config.templates
        self.tuning_estimate: float | None = None  # the instrument's A4 in Hz, once there is evidence
        self._framer = Framer(rate, *self.FRAMING)
        self._held: dict[int, NoteEvent] = {}
        self._events: list[NoteEvent] = []
        self._configure()
        if config.templates is not None:
            self._install(self._tables(config.templates))

    @classmethod
    def check(cls, templates: Templates) -> None:
        super().check(templates)
        if (count := len(templates.spectra)) > MAX_LIVE_TEMPLATES:
            raise NotewireError(f"A live engine takes up to {MAX_LIVE_TEMPLATES} templates, not {count}.")

    @property
    def time(self) -> float:
        """Seconds of input read."""
        return self._framer.time

    @property
    def held(self) -> list[int]:
        return sorted(self._held)

    def set_residual_echo(self, power: Matrix | None) -> None:
        """The power that bleed removal expects to have left in each band of the next hop."""
        if self.suppressor is not None:
            self.suppressor.expect(power, self._framer.gain, self._framer.tuning)

    expect = set_residual_echo  # MOVED: Engine.expect -> Engine.set_residual_echo
    veil = property(lambda self: self.suppressor)  # MOVED: Engine.veil -> Engine.suppressor

    def process(self, block: Samples) -> list[Frame]:
        """One frame for each hop that `block` completes."""
        frames = []
        for samples in self._framer.push(block):
            activations, bends = self._step(samples)
            frames.append(Frame(self.time, activations, self._take_events(), bends))
        return frames

    def set(self, name: str, value: object) -> Value:
        """Takes effect from the next frame, and returns the value in force. A refused value changes nothing."""
        self.set_params(self.params.updated({name: value}))
        return self.params[self.params.lookup(name).name]

    def set_params(self, params: Params) -> None:
        self.params = params
        self._configure()
        for pitch in self.held:
            if not self._in_range(pitch):
                self._end(pitch, self.time)

    def prepare_templates(self, templates: Templates) -> PreparedTemplates:
        """The slow half of a swap, which raises if they do not fit. Safe while another thread runs the engine."""
        self.check(templates)
        return PreparedTemplates(templates, self._tables(templates))

    def install_templates(self, prepared: PreparedTemplates) -> None:
        """The quick half of a swap, between two hops. `pitches` and `names` may change."""
        self.templates = prepared.templates
        self._install(prepared.tables)

    def set_templates(self, templates: Templates) -> None:
        self.install_templates(self.prepare_templates(templates))

    def release(self) -> list[NoteEvent]:
        """Ends every note now. The engine can go on afterwards."""
        self._end_all()
        return self._take_events()

    def reset(self) -> list[NoteEvent]:
        """Ends every note and forgets the sound so far, for when the next block does not follow on from the last.

        The clock, the parameters, the templates and the estimate of the tuning stay.
        """
        events = self.release()
        self._framer.reset()
        self._forget()
        return events

    def inherit(self, before: Engine) -> None:
        """Takes over the tuning that another engine has followed. That one may be running on another thread."""

    def preroll(self, samples: Samples) -> None:
        """Hears input that another engine has already answered, so that no note that rings in it is struck again.

        For an engine that takes over in mid-stream. It may be called several times, and with no samples.
        """

    def warm_up(self) -> None:
        """Runs every kernel that any parameter can reach, so that none compiles mid-show. Use a spare engine."""
        noise = np.random.default_rng(0).normal(0, 0.05, round(self._framer.rate * 0.03)).astype(np.float32)
        self.process(noise)
        for param in self.params.table.values():
            for choice in param.choices:
                self.set(param.name, choice)
                self.process(noise)

    @classmethod
    def transcribe(cls, config: EngineConfig, blocks: Iterable[Samples], rate: float, progress: Progress) -> list[Note]:
        engine, collector = config.engine(rate), NoteCollector()
        for block in blocks:
            for frame in engine.process(block):
                collector.add(frame.time, frame.events, frame.bends)
        collector.add(engine.time, engine.release())
        return sorted(collector.notes, key=lambda note: (note.onset, note.pitch))

    @abstractmethod
    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        """Reads one frame. Returns a new array of activations, and the bends."""

    @abstractmethod
    def _forget(self) -> None:
        """Drops all that `_step` remembers, such as an onset that is still being weighed."""

    def _tables(self, templates: Templates) -> Any:
        """What `_install` needs of templates that passed `check`. It reads nothing that a running engine changes."""
        raise NotImplementedError

    def _install(self, tables: Any) -> None:
        raise NotImplementedError

    def _configure(self) -> None:
        """Called at the start and whenever a parameter changes."""
        self._framer.gain = 10 ** (self.params.get("gain", 0.0) / 20)
        self._framer.tuning = self.params.get("tuning", 440.0)

    def _in_range(self, pitch: int) -> bool:
        return bool(self.params.get("low", 0) <= pitch <= self.params.get("high", 127))

    def _start(self, pitch: int, time: float, velocity: int) -> None:
        """Starts a note, ending first the one held at that pitch. Pitches outside low..high are dropped."""
        if self._in_range(pitch):
            self._end(pitch, time)
            self._held[pitch] = NoteEvent(max(time, 0.0), pitch, velocity)
            self._events.append(self._held[pitch])

    def _end(self, pitch: int, time: float) -> None:
        if (on := self._held.pop(pitch, None)) is not None:
            self._events.append(NoteEvent(max(time, on.time + 0.001), pitch, 0))

    def _end_all(self) -> None:
        for pitch in self.held:
            self._end(pitch, self.time)

    def _take_events(self) -> list[NoteEvent]:
        events, self._events = self._events, []
        return events


class NoteCollector:
    """Pairs an engine's events into whole notes, in the order that they were sent."""

    def __init__(self) -> None:
        self.notes: list[Note] = []
        self._open: dict[int, Note] = {}

    def add(self, time: float, events: Iterable[NoteEvent], bends: Iterable[Bend] = ()) -> None:
        for event in events:
            if event.velocity:
                self._open[event.pitch] = Note(event.time, time, event.pitch, event.velocity, time)
                self.notes.append(self._open[event.pitch])
            else:
                self._open.pop(event.pitch).offset = event.time
        for bend in bends:
            self._open[bend.pitch].curve.append((time, bend.semitones, bend.loudness))
