"""Sustained tones whose pitch is known at every instant, and the two test pieces of Lin et al. 2014."""

from dataclasses import dataclass

import numpy as np

from notewire.core.notes import frequency


@dataclass(frozen=True)
class Bowed:
    """A note that glides by `glide` semitones over its length, with vibrato of ±`depth` semitones at `speed` Hz."""

    onset: float
    length: float
    pitch: int
    glide: float = 0.0
    depth: float = 0.0
    speed: float = 6.0
    level: float = 0.05

    def pitch_at(self, times):
        age = np.asarray(times) - self.onset
        return self.pitch + self.glide * age / self.length + self.depth * np.sin(2 * np.pi * self.speed * age)

    def render(self, seconds, rate=16000, tuning=440.0):
        times = np.arange(round(seconds * rate)) / rate
        envelope = np.minimum((times - self.onset) / 0.03, (self.onset + self.length + 0.02 - times) / 0.04).clip(0, 1)
        sounding = envelope > 0
        hertz = frequency(self.pitch_at(times[sounding]), tuning)
        phase, tone = 2 * np.pi * np.cumsum(hertz) / rate, np.zeros(len(hertz))
        for n in range(1, int(min(7000, 0.45 * rate) / hertz.max()) + 1):
            body = 1 + 0.4 * np.sin(n * hertz / 130)
            tone += body / n * np.sin(n * phase + n * n)
        envelope[sounding] *= tone * self.level / tone.std()
        return envelope.astype(np.float32)


def bow(notes, seconds, rate=16000, tuning=440.0):
    return np.sum([note.render(seconds, rate, tuning) for note in notes], axis=0)


GLIDE = [Bowed(0.2, 5.8, 72, glide=9)]  # C5 to A5 in 1,000 of the paper's frames
MELODY = [Bowed(0.2 + 0.6 * i, 0.6, pitch, depth=0.5) for i, pitch in enumerate([76, 74, 72, 71, 69, 67])]
MELODY += [Bowed(3.8, 1.0, 69, depth=0.5), Bowed(3.8, 1.0, 71, depth=0.5)]
