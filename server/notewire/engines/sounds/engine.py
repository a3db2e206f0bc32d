"""The engine for taught sounds, and the same with a drum kit built in."""

from dataclasses import replace

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples, Vector
from notewire.core.clock import HOP
from notewire.core.notes import FORTISSIMO, Bend, velocity_of
from notewire.core.templates import Templates
from notewire.engines.base import Engine, EngineConfig, PreparedTemplates
from notewire.engines.pitched import passes_gate
from notewire.engines.sounds import spectrum
from notewire.engines.sounds.activations import Activations
from notewire.engines.sounds.envelopes import SWELL_FRAMES, Envelopes
from notewire.engines.sounds.evidence import PAST
from notewire.engines.sounds.network import KINDS, Onsets
from notewire.engines.sounds.prepared import Prepared, prepared
from notewire.engines.sounds.taught import ATTACK_STAGES, Sound, SoundSet, analysis
from notewire.engines.sounds.trigger import Trigger
from notewire.engines.sounds.verdicts import Verdicts


class SoundsEngine(Engine):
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
    FRAMING = (spectrum.RATE, spectrum.LENGTH, HOP)

    def __init__(self, config: EngineConfig, rate: float) -> None:
        assert config.weights is not None and config.templates is not None
        self._verdicts, self._trigger = Verdicts(config.weights), Trigger()
        super().__init__(config, rate)

    @classmethod
    def check(cls, templates: Templates) -> None:
        """Only a few of the templates are used at a time, so the limit is on sounds and not on templates."""
        super().check(replace(templates, spectra=templates.spectra[:0]))
        prepared(templates)

    def warm_up(self) -> None:
        """With a made-up sound, since there may be none yet."""
        hit = np.ones((ATTACK_STAGES, spectrum.SIZE), np.float32)
        self._install(Prepared(SoundSet(analysis("sounds"), (Sound("any", 36, (hit,)),)).templates()))
        super().warm_up()
        assert self._set.panel.comparer is not None
        self._set.panel.comparer.compare(list(hit[:PAST]), Onsets(*np.zeros((3, KINDS), np.float32)), 1.0)

    def _configure(self) -> None:
        super()._configure()
        self._trigger.configure(self.params["threshold"], self.params["latency"] / 1000)

    def install_templates(self, prepared: PreparedTemplates) -> None:
        """Ends every note, unless the templates are the same, as after saving."""
        if prepared.templates is not self.templates:
            super().install_templates(prepared)

    def _tables(self, templates: Templates) -> Prepared:
        return prepared(templates)

    def _install(self, tables: Prepared) -> None:
        self._end_all()
        self._set = tables
        self.pitches, self.names = tables.keys, tables.names
        self._activations, self._envelopes = Activations(self._set.dictionary), Envelopes(self._set.swell_levels)

    def _forget(self) -> None:
        self._verdicts.reset()
        self._trigger.reset()
        self._install(self._set)

    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        patch, now = spectrum.patches(samples[None])[0], self.time - self._framer.delay
        verdicts = self._verdicts.hear(patch, self._set.panel, self.params["beta"])
        for sound, onset in self._trigger.struck(verdicts, self.pitches, now):
            on = self._held.get(int(self.pitches[sound]))
            if on is None or not self._envelopes.only_wavers(sound, onset - on.time, self._verdicts.attack):
                self._strike(sound, onset, float(verdicts.strength[sound]) / FORTISSIMO, samples)
        held = np.array([pitch in self._held for pitch in self.pitches.tolist()], bool)
        activations = self._activations.follow(patch, held, self.params)
        self._envelopes.follow(activations, held)
        self._end_faded(np.flatnonzero(held).tolist(), now)
        for sound in self._envelopes.swollen(held, self._activations.unexplained):
            self._strike(sound, now - SWELL_FRAMES * HOP, float(activations[sound]), samples)
        return activations, ()

    def _end_faded(self, sounds: list[int], now: float) -> None:
        for sound in sounds:
            on = self._held[int(self.pitches[sound])]
            old_enough = now - on.time >= self.params["min_duration"] / 1000
            if old_enough and self._envelopes.has_faded(sound, self.params["release_threshold"]):
                self._end(on.pitch, now)
                self._envelopes.end(sound)

    def _strike(self, sound: int, onset: float, strength: float, samples: Samples) -> None:
        if passes_gate(samples / self._framer.gain, self.params["gate"]):
            self._start(int(self.pitches[sound]), onset, velocity_of(strength))
            self._envelopes.start(sound, strength)


class DrumsEngine(SoundsEngine):
    ANALYSIS = analysis("drums")
