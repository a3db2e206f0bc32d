"""Stages whose loudspeakers are wired as real ones are: with the player in them, through effects, on another clock."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.signal import butter, fftconvolve, resample_poly, sosfilt

from lab.bench.stage.material import RATE, StageMaterial
from lab.bench.stage.stages import Stage
from lab.synth.rooms import cross, modelled_room
from lab.synth.signals import at_level
from notewire.core.arrays import Samples

_OVERSAMPLING = 16  # of a sound that is read between its samples
_HIGHEST_LOOP_GAIN = 0.7  # at the frequency that would howl first, 3 dB under it
_RETURN = 0.6  # an effect's level against the dry sound
_GRAIN = 0.05  # seconds: the window of the pitch shifter


def delayed(sound: Samples, seconds: float) -> Samples:
    return np.pad(sound, (round(seconds * RATE), 0))[: len(sound)]


def _read_at(sound: Samples, positions: np.ndarray) -> Samples:
    fine = resample_poly(sound, _OVERSAMPLING, 1, window=("kaiser", 8))
    return np.interp(positions * _OVERSAMPLING, np.arange(len(fine)), fine, left=0).astype(np.float32)


def drifted(sound: Samples, ppm: float) -> Samples:
    """As a converter plays it whose clock is slow by so many parts per million."""
    return _read_at(sound, np.arange(len(sound)) * (1 - ppm * 1e-6)) if ppm else sound


def _delay(sound: Samples) -> Samples:
    return np.sum([0.4**repeat * delayed(sound, 0.375 * (repeat + 1)) for repeat in range(4)], axis=0)


def _reverb(sound: Samples) -> Samples:
    tail = modelled_room(np.random.default_rng(0), RATE, 1.8)[RATE // 100 :]
    return delayed(fftconvolve(sound, tail / np.linalg.norm(tail))[: len(sound)].astype(np.float32), 0.02)


def _looper(sound: Samples) -> Samples:
    return delayed(sound, 4.0)


def _pitch_shifter(sound: Samples, semitones: int = 7) -> Samples:
    """Two crossfaded taps that run through a delay line, as in Pd's own example."""
    now, grain = np.arange(len(sound)), _GRAIN * RATE
    phases = [(now * (1 - 2 ** (semitones / 12)) / grain + offset) % 1 for offset in (0, 0.5)]
    return np.sum([np.sin(np.pi * phase) * _read_at(sound, now - phase * grain) for phase in phases], axis=0)


EFFECTS: dict[str, Callable[[Samples], Samples]] = {
    "delay": _delay,
    "reverb": _reverb,
    "looper": _looper,
    "pitch shifter": _pitch_shifter,
}


@dataclass(frozen=True)
class StageWiring:
    """What is in the feed, and how it reaches the microphone. Times are in seconds."""

    level: float = -6.0  # of the loudspeakers in the microphone, in decibels against its player
    flight: float | None = None  # from the feed to the microphone; None draws one that a stage would have
    drift: float = 0.0  # parts per million by which the loudspeakers' clock is slow
    track: bool = False  # whether the feed holds a backing track
    send: float | None = None  # the delay with which the feed holds the player; None if it does not
    send_level: float = 0.0  # decibels, against the track
    equalised: bool = False  # whether the send has lost its bass and treble
    closed: bool = False  # whether the send is the microphone with all that it hears, and not the player alone
    effect: str | None = None  # one of EFFECTS, whose return is in the feed


def wired(wiring: StageWiring, material: StageMaterial, index: int) -> Stage:
    """Piano `index` on a stage with that wiring."""
    piano, rng = material.pianos[index], np.random.default_rng([index, 0])
    room, player = material.rooms[index % len(material.rooms)], piano.audio
    others = np.zeros_like(player)
    if wiring.track:
        others += at_level(material.tapes[index % len(material.tapes)], 0, player)
    if wiring.effect:
        others += _RETURN * EFFECTS[wiring.effect](player)
    if wiring.closed:
        click = np.eye(1, len(player), dtype=np.float32)[0]
        path = cross(click, room, RATE, rng, delay=wiring.flight, changing=0)
        return Stage(_closed_loop(wiring, player, others, path, _send(wiring, click)), [piano])
    feed = others + _send(wiring, player)
    played = drifted(feed, wiring.drift)
    bleed = at_level(cross(played, room, RATE, rng, delay=wiring.flight), wiring.level, player)
    return Stage(np.stack([player + bleed, feed]), [piano])


def _send(wiring: StageWiring, sound: Samples) -> Samples:
    if wiring.send is None:
        return np.zeros_like(sound)
    if wiring.equalised:
        sound = sosfilt(butter(1, (200, 2500), "bandpass", fs=RATE, output="sos"), sound).astype(np.float32)
    return 10 ** (wiring.send_level / 20) * delayed(sound, wiring.send)


def _closed_loop(wiring: StageWiring, player: Samples, others: Samples, path: Samples, send: Samples) -> np.ndarray:
    """Solves microphone = player + path ∗ feed and feed = others + send ∗ microphone, turned down until stable."""
    size = next_fast_len(2 * len(player))
    s, b, h, g = (rfft(signal.astype(float), size) for signal in (player, others, path, send))
    h *= 10 ** (wiring.level / 20) * np.linalg.norm(s) / np.linalg.norm(h * (b + g * s))
    g *= min(1, _HIGHEST_LOOP_GAIN / np.abs(g * h).max())
    microphone = (s + h * b) / (1 - h * g)
    return irfft([microphone, b + g * microphone], size)[:, : len(player)].astype(np.float32)


WIRINGS = {
    "the loopback holds the microphone": StageWiring(level=-15, send=0, closed=True),
    "the feed is the player, with no delay": StageWiring(level=-15, send=0),
    "the player is amplified, 6 ms late": StageWiring(level=-10, send=0.006),
    "a desk's send: the player and a track": StageWiring(track=True, send=0.001, equalised=True),
    "the microphone and a track, 12 ms late": StageWiring(track=True, send=0.012, closed=True),
    "a track": StageWiring(track=True),
    "a track, 30 ppm slow": StageWiring(track=True, drift=30),
    "a track, 100 ppm slow": StageWiring(track=True, drift=100),
    "a track, 100 ppm fast": StageWiring(track=True, drift=-100),
    **{f"a {effect}": StageWiring(effect=effect) for effect in EFFECTS},
    **{f"a {effect} and the dry player": StageWiring(effect=effect, send=0.006) for effect in EFFECTS},
}


def random_wiring(seed: int) -> StageWiring:
    rng = np.random.default_rng(seed)

    def delay() -> float:
        """From 0 to 300 ms, and mostly short."""
        return float(rng.choice([0, rng.uniform(0, 0.03), rng.uniform(0, 0.3)], p=[0.15, 0.55, 0.3]))

    send = delay() if rng.random() < 0.7 else None
    effect = str(rng.choice(list(EFFECTS))) if rng.random() < 0.3 else None
    closed = send is not None and rng.random() < 0.3
    return StageWiring(
        level=rng.uniform(-30, 0),
        flight=delay(),
        drift=rng.uniform(-100, 100) if not closed and rng.random() < 0.3 else 0.0,
        track=rng.random() < 0.6 or (send is None and effect is None),
        send=send,
        send_level=rng.uniform(-12, 6),
        equalised=rng.random() < 0.5,
        closed=closed,
        effect=effect,
    )
