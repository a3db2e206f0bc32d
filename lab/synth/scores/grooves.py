"""What a drummer might play: beats in many styles, ghost notes, fills, and free playing."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lab.synth.signals import log_uniform

TOMS = ("tom 1", "tom 2", "tom 3")
PARTS = ("kick", "snare", "stick", "closed", "pedal", "open", *TOMS, "ride", "crash", "crash 2")


def role_of(part: str) -> str:
    return part.split()[0]


class Stroke(NamedTuple):
    time: float  # in beats from `groove`, and in seconds from `drummed`
    part: str
    force: float  # from 0, a ghost note, to 1


def _bar(rng: Generator, steps: int, division: int, sixteenths: bool) -> list[tuple[float, str, float]]:
    """(step, part, force), with `division` steps to a beat."""
    keeper = rng.choice(["closed", "open", "ride", "crash", "tom 3", ""], p=[0.53, 0.1, 0.22, 0.04, 0.04, 0.07])
    backbeat = "stick" if rng.random() < 0.12 else "snare"
    cells = [(0,), (0, 2), (0, 2), (0, 2), (2,), range(division), (0, 2, division - 1)]
    in_beat = cells[rng.integers(7 if sixteenths else 5)]
    kicks, ghosts, accents, opens = rng.uniform(0, 0.35), *(rng.uniform(0, 0.4, 3) * (rng.random(3) < 0.4))
    straight, treads, four_kicks = rng.random(3) < (0.85, 0.5, 0.25)
    bar: list[tuple[float, str, float]] = []
    for step in range(steps):
        beat, within = divmod(step, division)
        if keeper and within in in_beat:
            part = "open" if keeper == "closed" and within and rng.random() < opens else str(keeper)
            bar.append((step, part, rng.uniform(0.7, 1) if within == 0 else rng.uniform(0.35, 0.9)))
        if treads and keeper not in ("closed", "open") and within == 0 and beat % 2:
            bar.append((step, "pedal", rng.uniform(0.5, 1)))
        if within % 2 and not sixteenths and rng.random() < 0.7:
            continue
        if (within == 0 and (four_kicks or (straight and beat % 2 == 0))) or rng.random() < kicks:
            bar.append((step, "kick", rng.uniform(0.6, 1)))
        if (straight and within == 0 and beat % 2) or rng.random() < accents / 2:
            bar.append((step, backbeat, rng.uniform(0.75, 1)))
        elif rng.random() < ghosts:
            bar.append((step, "snare", rng.uniform(0, 0.45)))
        elif not straight and rng.random() < 0.1:
            bar.append((step, str(rng.choice(TOMS)), rng.uniform(0.5, 1)))
    dragged = [step for step, part, _ in bar if part == "snare" and step and rng.random() < ghosts / 3]
    return bar + [(step - rng.uniform(0.2, 0.55), "snare", 0.1) for step in dragged]


def _fill(rng: Generator, steps: range) -> list[tuple[float, str, float]]:
    fill: list[tuple[float, str, float]] = []
    drum = "snare"
    for step in steps:
        if rng.random() < 0.4:
            drum = str(rng.choice(["snare", "snare", *TOMS, "kick"]))
        if rng.random() < 0.85:
            fill.append((step, drum, rng.uniform(0.4, 1)))
        if drum != "kick" and rng.random() < 0.15:
            fill.append((step, str(rng.choice(["kick", "pedal"])), rng.uniform(0.5, 1)))
    return fill


def _free(rng: Generator, seconds: float) -> list[Stroke]:
    """Any parts in any order, down to a sound check's single hits."""
    chances, gap = rng.dirichlet(np.full(len(PARTS), 0.5)), log_uniform(rng, 0.05, 0.8)
    strokes, time = [], rng.uniform(0, 0.5)
    while time < seconds:
        for part in set(rng.choice(PARTS, rng.choice([1, 1, 2]), p=chances).tolist()):
            strokes.append(Stroke(time + rng.uniform(0, 0.01), part, rng.uniform(0.3, 1)))
        time += 0.055 + rng.exponential(gap)
    return sorted(strokes)


def groove(rng: Generator, beats: float, meter: int, *, sixteenths: bool = True) -> list[Stroke]:
    """In strict time. Without `sixteenths` there are few, as at a fast tempo."""
    division, fills = 3 if rng.random() < 0.2 else 4, rng.uniform(0, 0.6)
    steps, crash, strokes = division * meter, rng.random() < 0.25, []
    pattern = _bar(rng, steps, division, sixteenths)
    for start in range(0, int(beats) + 1, meter):
        bar = [stroke for stroke in pattern if rng.random() < 0.95]
        if crash:
            bar = [stroke for stroke in bar if stroke[0] or stroke[1] in ("kick", "snare")]
            bar.append((0, str(rng.choice(["crash", "crash 2"])), rng.uniform(0.7, 1)))
        if filled := rng.random() < fills:
            first = steps - division * int(rng.integers(1, 4))
            bar = [stroke for stroke in bar if stroke[0] < first] + _fill(rng, range(first, steps))
        strokes += [Stroke(start + step / division, part, force) for step, part, force in bar]
        crash = rng.random() < (0.6 if filled else 0.08)
        if rng.random() < 0.2:
            pattern = _bar(rng, steps, division, sixteenths)
    return strokes


def drummed(rng: Generator, seconds: float) -> list[Stroke]:
    """A groove at some tempo, with a player's looseness, or now and then free playing."""
    if rng.random() < 0.15:
        return _free(rng, seconds)
    beat, looseness, start = 60 / rng.uniform(60, 190), rng.uniform(0.002, 0.01), rng.uniform(0, 0.8)
    strokes = [
        Stroke(max(rng.normal(start + at * beat, looseness), 0), part, float(np.clip(rng.normal(force, 0.07), 0, 1)))
        for at, part, force in groove(rng, seconds / beat, int(rng.choice([3, 4, 4, 4])))
    ]
    return sorted(stroke for stroke in strokes if stroke.time < seconds)
