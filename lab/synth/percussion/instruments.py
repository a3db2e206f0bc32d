"""New instruments from few recordings: retuned, recoloured, damped and blended, or modelled from modes and noise."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from lab.synth.percussion.library import OTHER, Library, SampledSound
from lab.synth.percussion.shaping import decay, equaliser, noise
from lab.synth.signals import convolve, gain, log_uniform
from notewire.core.arrays import Samples
from notewire.dsp.spectrum.framer import resample
from notewire.engines.sounds.spectrum import RATE

_MEMBRANE = np.array([1, 1.59, 2.14, 2.3, 2.65, 2.92, 3.16, 3.5, 4.06, 4.6])  # ratios of a drumhead's modes
_METALS = ("closed", "pedal", "open", "ride", "crash")
_SECONDS = {"kick": 0.6, "snare": 0.6, "stick": 0.3, "closed": 0.35, "pedal": 0.3, "tom": 1.2, "ride": 2, "crash": 2}


def level(hit: Samples) -> float:
    """The RMS of its loudest 30 ms."""
    energy = np.cumsum(np.square(hit[: RATE // 2], dtype=np.float64))
    span = min(int(0.03 * RATE), len(energy) - 1)
    return float(
        np.sqrt(max((energy[span:] - energy[: len(energy) - span]).max(), energy[span]) / (0.03 * RATE)) + 1e-9
    )


def _levelled(hit: Samples) -> Samples:
    return (hit / level(hit)).astype(np.float32)


def _sum(*parts: Samples) -> Samples:
    total = np.zeros(max(map(len, parts)), np.float32)
    for part in parts:
        total[: len(part)] += part
    return total


def _burst(rng: Generator, seconds: float, **shape: float) -> Samples:
    length = min(int(7 * seconds * RATE) + 64, 2 * RATE)
    return _levelled(noise(rng, length, **shape) * decay(length, seconds))


def _modes(rng: Generator, hertz: np.ndarray, gains: np.ndarray, seconds: np.ndarray, glide: float = 0) -> Samples:
    """Decaying sines, which start sharp by the share `glide` as a struck head does."""
    length = min(int(6 * seconds.max() * RATE), RATE)
    time = np.cumsum(1 + glide * decay(length, log_uniform(rng, 0.01, 0.08)), dtype=np.float32) / np.float32(RATE)
    total = np.zeros(length, np.float32)
    for frequency, size, life in zip(hertz.tolist(), gains.tolist(), seconds.tolist(), strict=True):
        if frequency < RATE / 2:
            total += size * np.sin(2 * np.pi * frequency * time) * decay(length, life)
    return _levelled(total)


def _head(rng: Generator, hertz: float, seconds: float, glide: float, overtones: float) -> Samples:
    count = len(_MEMBRANE)
    gains = np.r_[1, overtones * rng.normal(size=count - 1) / _MEMBRANE[1:]]
    lives = seconds * np.r_[1, rng.uniform(0.2, 1, count - 1)]
    return _modes(rng, hertz * _MEMBRANE * rng.normal(1, 0.04, count), gains, lives, glide)


def _wires(rng: Generator) -> Samples:
    """A snare's, which take a moment to start rattling."""
    rattle = _burst(
        rng, log_uniform(rng, 0.025, 0.12), tilt=rng.uniform(-3, 0.5), ripple=3, low=log_uniform(rng, 300, 2000)
    )
    return rattle * (1 - decay(len(rattle), log_uniform(rng, 0.0005, 0.006)))


def _modelled(rng: Generator, role: str) -> Samples:
    click = _burst(rng, log_uniform(rng, 0.001, 0.008), tilt=rng.uniform(-5, 0), ripple=5)
    if role == "kick":
        body = _head(
            rng, log_uniform(rng, 42, 85), log_uniform(rng, 0.02, 0.16), rng.uniform(0.1, 1.2), rng.uniform(0.1, 0.8)
        )
        thud = _burst(rng, log_uniform(rng, 0.008, 0.04), tilt=-6, ripple=4, high=log_uniform(rng, 200, 1500))
        return _sum(body, click * gain(rng.uniform(-36, -10)), thud * gain(rng.uniform(-18, -2)))
    if role == "tom":
        body = _head(
            rng, log_uniform(rng, 72, 230), log_uniform(rng, 0.09, 0.4), rng.uniform(0.03, 0.3), rng.uniform(0.2, 1)
        )
        slap = _burst(rng, log_uniform(rng, 0.008, 0.04), tilt=-4, ripple=4, low=200)
        return _sum(body, click * gain(rng.uniform(-28, -10)), slap * gain(rng.uniform(-24, -8)))
    if role == "snare":
        body = _head(
            rng, log_uniform(rng, 155, 330), log_uniform(rng, 0.015, 0.09), rng.uniform(0, 0.2), rng.uniform(0.3, 1.6)
        )
        return _sum(body, click * gain(rng.uniform(-20, -3)), _wires(rng) * gain(rng.uniform(-16, 4)))
    if role in _METALS:
        low, high = {"closed": (0.012, 0.06), "pedal": (0.01, 0.04), "open": (0.08, 0.35)}.get(role, (0.3, 1.0))
        seconds, cymbal = log_uniform(rng, low, high), role in ("ride", "crash")
        edge = log_uniform(rng, 300, 3000) if cymbal else log_uniform(rng, 500, 7000)
        wash = _burst(rng, seconds, tilt=rng.uniform(-2, 2), ripple=5, knots=60, low=edge)
        ring = _modes(rng, rng.uniform(300, 9000, 24), rng.normal(size=24), seconds * rng.uniform(0.3, 1, 24))
        tick = _burst(rng, log_uniform(rng, 0.004, 0.03), ripple=4, low=3000) * gain(
            rng.uniform(-8, 6) * (role == "ride")
        )
        return _sum(wash, ring * gain(rng.uniform(-24, -8) + 10 * cymbal), tick, click * gain(rng.uniform(-24, -8)))
    # Anything else that can be knocked: wood, a pot, a key, a hand.
    count, hertz = (
        int(rng.integers(2, 12)),
        log_uniform(rng, 60 if role == OTHER else 400, 3000 if role == OTHER else 900),
    )
    seconds = log_uniform(rng, 0.004, 0.3 if role == OTHER else 0.03)
    partials = hertz * 2 ** np.r_[0, rng.uniform(0, 3.5, count)]
    ring = _modes(rng, partials, rng.normal(size=count + 1), seconds * rng.uniform(0.3, 1, count + 1))
    band = {"low": log_uniform(rng, 30, 2500), "high": log_uniform(rng, 300, 20000)}
    slap = _burst(rng, log_uniform(rng, 0.002, 0.04), tilt=rng.uniform(-5, 0), ripple=6, knots=16, **band)
    return _sum(ring * gain(rng.uniform(-24, 6)), slap, click * gain(rng.uniform(-30, -6)))


def retuned(hit: Samples, semitones: float) -> Samples:
    """A lowered sound has lost its top, which a cymbal would give away, so it gets the original's back."""
    if semitones >= 0:
        return resample(hit, RATE, RATE * 2 ** (-round(semitones * 2) / 24))
    ratio = 2 ** (round(semitones * 2) / 24)
    taps = np.arange(-15, 16)
    top = ((taps == 0) - 0.95 * ratio * np.sinc(0.95 * ratio * taps) * np.hanning(len(taps))).astype(np.float32)
    return _sum(resample(hit, RATE, RATE / ratio), np.convolve(hit, top, "same"))


def invent(rng: Generator, library: Library, role: str) -> SampledSound:
    """A piece that nobody has heard, with a soft, a middling and a hard hit, all at a `level` of 1."""
    real = library.playing(role)
    chances = np.array([len(piece.hits) for piece in real]) ** 1.5  # those with many layers are whole, raw drums
    first, second = (real[index] for index in rng.choice(len(real), 2, p=chances / chances.sum()))
    length = int(_SECONDS.get(role, 1.5) * RATE)
    sources = [first.hits[int(share * len(first.hits))][:length] for share in (np.arange(3) + rng.random(3)) / 3]
    semitones, colour = rng.normal(0, 2.2), equaliser(rng, tilt=rng.normal(0, 1.2), ripple=rng.uniform(1, 5), knots=14)
    if rng.random() < (0.5 if role == OTHER else 0.2):
        sources, semitones = [_modelled(rng, role)[:length]] * 3, 0
    extra = np.zeros(1, np.float32)
    if rng.random() < 0.4:
        other = _modelled(rng, role) if rng.random() < 0.4 else retuned(second.hits[-1][:length], rng.normal(0, 2))
        extra = _levelled(other[:length]) * gain(rng.uniform(-12, 2))
    if role in ("kick", "tom") and rng.random() < 0.35:  # the snare rattles in sympathy
        extra = _sum(extra, np.pad(_wires(rng), (int(rng.integers(60, 300)), 0)) * gain(rng.uniform(-40, -22)))
    ringing = role in ("tom", "ride", "crash", "open")
    damping = log_uniform(rng, 0.25 if ringing else 0.04, 2) if rng.random() < 0.4 else 10
    brushed = role not in ("kick", "pedal") and rng.random() < 0.15  # or played with rods
    hits = []
    for softness, source in zip((1, 0.5, 0), sources, strict=True):
        hit = _sum(_levelled(retuned(source, semitones + rng.normal(0, 0.2))), extra)[:length]
        hit *= decay(len(hit), damping) * np.minimum(np.linspace(5, 0, len(hit), dtype=np.float32), 1)
        if brushed:
            bristles = _burst(rng, log_uniform(rng, 0.003, 0.015), low=1200, ripple=3) * gain(rng.uniform(-18, -4))
            hit = _sum(hit * (1 - decay(len(hit), rng.uniform(0.001, 0.006))), bristles)
        touch = equaliser(rng, tilt=-softness * rng.uniform(0, 1.2), ripple=1.5, knots=20)
        hits.append(_levelled(convolve(hit, convolve(colour, touch))))
    return SampledSound("invented", role, role, hits)


def as_recorded(piece: SampledSound) -> SampledSound:
    """With every hit at a `level` of 1."""
    return replace(piece, hits=[_levelled(hit) for hit in piece.hits])
