"""The method for taught sounds, and the same with a drum kit built in."""

from dataclasses import replace

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples
from notewire.core.clock import HOP
from notewire.core.notes import FORTISSIMO, velocity_of
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.base import LiveMethod
from notewire.engines.held import HeldNotes
from notewire.engines.sounds import spectrum
from notewire.engines.sounds.activations import Activations
from notewire.engines.sounds.envelopes import SWELL_FRAMES, Envelopes
from notewire.engines.sounds.front_end import SoundsFrontEnd, SoundTables, sound_tables
from notewire.engines.sounds.taught import analysis
from notewire.engines.sounds.trigger import Trigger
from notewire.engines.stages import Decoded, NoteDecoder
from notewire.engines.tuning import Tuner


class SoundsDecoder(NoteDecoder):
    def __init__(self, front_end: SoundsFrontEnd, notes: HeldNotes, tuner: Tuner) -> None:
        super().__init__(notes, tuner)
        self._front_end, self._trigger = front_end, Trigger()
        self._tables: SoundTables | None = None

    def configure(self, params: Params) -> None:
        """Other sounds end every note."""
        super().configure(params)
        self._trigger.configure(params["threshold"], params["latency"] / 1000)
        if (tables := self._front_end.tables) is not self._tables:
            self.notes.end_all()
            self._tables, self.pitches, self.names = tables, tables.keys, tables.names
            self._activations, self._envelopes = Activations(tables.dictionary), Envelopes(tables.swell_levels)

    def step(self, frame: Samples, now: float) -> Decoded:
        front_end, now = self._front_end, now - self.notes.framer.delay
        tables = front_end.tables
        for sound, onset in self._trigger.struck(front_end.onsets, tables.class_of, tables.is_drum, now):
            on = self.notes.held.get(int(self.pitches[sound]))
            if on is None or not self._envelopes.only_wavers(sound, onset - on.time, front_end.attack):
                self._strike(sound, onset, float(front_end.onsets.strength[sound]) / FORTISSIMO)
        held = np.array([pitch in self.notes.held for pitch in self.pitches.tolist()], bool)
        activations = self._activations.follow(front_end.patch, held, self.params)
        self._envelopes.follow(activations, held)
        self._end_faded(np.flatnonzero(held).tolist(), now)
        for sound in self._envelopes.swollen(held, self._activations.unexplained):
            self._strike(sound, now - SWELL_FRAMES * HOP, float(activations[sound]))
        return activations, ()

    def _end_faded(self, sounds: list[int], now: float) -> None:
        for sound in sounds:
            on = self.notes.held[int(self.pitches[sound])]
            old_enough = now - on.time >= self.params["min_duration"] / 1000
            if old_enough and self._envelopes.has_faded(sound, self.params["release_threshold"]):
                self.notes.end(on.pitch, now)
                self._envelopes.end(sound)

    def _strike(self, sound: int, onset: float, strength: float) -> None:
        if self.notes.gate_is_open():
            if self.notes.in_range(pitch := int(self.pitches[sound])):
                self.notes.start(pitch, onset, velocity_of(strength))
            self._envelopes.start(sound, strength)


class Sounds(LiveMethod):
    PARAMS = (
        p.THRESHOLD,
        p.LATENCY.but(default=20.0, low=10, high=40),
        p.RELEASE_THRESHOLD.but(
            default=0.1, help="The share of its peak at which a sound ends. Lower it for longer notes."
        ),
        p.MIN_DURATION,
        p.GATE,
        p.GAIN,
        p.LOW.but(default=0),
        p.HIGH.but(default=127),
        p.BETA.but(shapes="both"),
        p.ITERATIONS,
        p.SPARSITY.but(help="Raise it for fewer sounds in the activations."),
    )
    ANALYSIS = analysis("sounds")
    FRAMING = (spectrum.RATE, spectrum.LENGTH)
    FRONT_END = SoundsFrontEnd
    DECODER = SoundsDecoder

    @classmethod
    def check(cls, templates: Templates) -> None:
        """Only a few of the templates are used at a time, so the limit is on sounds and not on templates."""
        super().check(replace(templates, spectra=templates.spectra[:0]))
        sound_tables(templates)


class Drums(Sounds):
    ANALYSIS = analysis("drums")
