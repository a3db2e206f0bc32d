"""Templates with no pitch for a sound that is to give no notes: a metronome, a drone, a neighbour.

They are the centres of clusters of its spectra. Whole spectra, unlike the parts that a factorisation would find, fit
little besides the sound itself, so they take little from the instrument. For the presets that hear hits, they are a few
of its hits, which are recognised like those of a taught sound.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from notewire.core.arrays import Matrix, Samples
from notewire.core.errors import NotewireError
from notewire.core.templates import MAX_LIVE_TEMPLATES, Templates
from notewire.dsp.spectrum import bands
from notewire.dsp.spectrum.bands import unit
from notewire.dsp.spectrum.framer import Framer
from notewire.engines.base import Ability, EngineConfig
from notewire.engines.sounds.hits import hits_in
from notewire.engines.sounds.likeness import most_varied
from notewire.engines.sounds.taught import Hit, SoundSet
from notewire.engines.tracker.ignoring import FIXED, TUNE, ignored, ignored_stages, transposed, with_ignored

_MOST = 96  # clusters. A sound that needs as many is taken for a tune
_OTHER_NOTES = (-2, -1, 1, 2)  # semitones by which a tune is transposed, since it will go on to other notes
_COARSE = 40  # clusters of a tune that are transposed
_FRAMES = 6000  # the most that are clustered; a longer recording is sampled evenly
_FILLING = 13  # frames until the window is full. Earlier ones hold the edge of the recording
_SILENT = 1e-3  # -80 dBFS
_FAINT = 0.02  # of the loudest frame: quieter ones are the room
_ALIKE = 0.97  # the cosine from which a template stands for a frame
_ROUNDS = 4
_CREDIT = "; with sounds to ignore"

Recordings = Iterable[tuple[Iterable[Samples], float]]  # the blocks and the rate of each


def check_ignoring(config: EngineConfig) -> Templates:
    """The templates that are to be added to. Raises if the preset cannot ignore sounds."""
    templates = config.templates
    hears_hits = Ability.TEACH in config.abilities
    if templates is None or not (hears_hits or templates.analysis.get("name") == bands.ANALYSIS["name"]):
        raise NotewireError(f"The preset {config.preset} cannot learn sounds to ignore.")
    return templates


def learn_ignored(config: EngineConfig, recordings: Recordings) -> Matrix | list[Hit]:
    """New spectra, or hits if the preset hears those."""
    return _learn_hits(config, recordings) if Ability.TEACH in config.abilities else _learn_spectra(recordings)


def _learn_hits(config: EngineConfig, recordings: Recordings) -> list[Hit]:
    assert config.weights is not None
    gain = config.params["gain"]
    hits = [hit for blocks, rate in recordings for hit in hits_in(blocks, rate, config.weights, gain=gain)]
    if not hits:
        raise NotewireError(f"There was nothing to ignore: {config.preset} heard no hit, and a steady sound is none.")
    return most_varied(hits)


def _learn_spectra(recordings: Recordings) -> Matrix:
    """Memory does not grow with the recordings' length."""
    frames = np.vstack([_spectra(blocks, rate) for blocks, rate in recordings])
    levels = np.linalg.norm(frames, axis=1)
    if not (levels > _SILENT).any():
        raise NotewireError("There was nothing to ignore: the sound was silent, or shorter than a fifth of a second.")
    frames = unit(frames[levels > max(_FAINT * levels.max(), _SILENT)])
    frames = frames[:: len(frames) // _FRAMES + 1]
    if len(spectra := _centres(frames, _MOST)) < _MOST:
        return spectra
    coarse = _centres(frames, _COARSE)
    return np.vstack([spectra, *(transposed(coarse, 2 ** (semitones / 12)) for semitones in _OTHER_NOTES)])


def ignoring(templates: Templates, spectra: Matrix | list[Hit]) -> Templates:
    """`templates`, which also ignore the sound that `learn_ignored` made `spectra` of."""
    if isinstance(spectra, list) != (templates.names is not None):
        raise NotewireError("The preset changed while the sound to ignore was heard: let it listen again.")
    if isinstance(spectra, list):
        return SoundSet.of(templates).ignoring(spectra).templates()
    if len(templates.spectra) + len(spectra) > MAX_LIVE_TEMPLATES:
        raise NotewireError(
            f"This would pass the limit of {MAX_LIVE_TEMPLATES} templates: start from ones that ignore fewer sounds."
        )
    return _credited(with_ignored(templates, spectra, np.full(len(spectra), TUNE if len(spectra) > _MOST else FIXED)))


def keep_ignoring(new: Templates, old: Templates | None) -> Templates:
    """Newly learned templates, which go on ignoring what the old ones did."""
    if old is None or old.analysis != new.analysis:
        return new
    if new.names is not None:
        sounds, before = SoundSet.of(new), SoundSet.of(old).ignored
        return replace(sounds, ignored=before).templates() if before and not sounds.ignored else new
    if len(ignored(new)) or not len(ignored(old)):
        return new
    room = max(MAX_LIVE_TEMPLATES - len(new.spectra), 0)
    return _credited(with_ignored(new, ignored(old)[:room], ignored_stages(old)[:room]))


def _credited(templates: Templates) -> Templates:
    return replace(templates, source=templates.source.removesuffix(_CREDIT) + _CREDIT)


def _spectra(blocks: Iterable[Samples], rate: float) -> Matrix:
    """As heard at A4 = 440 Hz, since the sound does not follow the instrument's tuning."""
    framer, spectrum = Framer(rate, bands.RATE, bands.LENGTH), bands.BandSpectrum()
    kept: list[np.ndarray] = []
    every = 1
    for number, frame in enumerate(frame for block in blocks for frame in framer.push(block)):
        if number >= _FILLING and number % every == 0:
            kept.append(spectrum.analyse(frame)[bands.LONG].copy())
        if len(kept) > _FRAMES:
            kept, every = kept[::2], 2 * every + 1  # odd, so as not to fall in step with a metronome
    return np.array(kept, np.float32).reshape(-1, bands.BANDS)


def _centres(frames: Matrix, most: int) -> Matrix:
    """Spherical k-means. Each seed is drawn from the frames that the seeds so far fit worst, until all are fitted."""
    rng, likeness = np.random.default_rng(0), np.zeros(len(frames))
    seeds: list[np.ndarray] = []
    while len(seeds) < most and (distance := np.maximum(_ALIKE - likeness, 0)).any():
        seeds.append(frames[rng.choice(len(frames), p=distance / distance.sum())])
        likeness = np.maximum(likeness, frames @ seeds[-1])
    centres = np.array(seeds)
    for _ in range(_ROUNDS):
        sums = centres.copy()  # so that no cluster is left empty
        np.add.at(sums, (frames @ centres.T).argmax(axis=1), frames)
        centres = unit(sums)
    return centres
