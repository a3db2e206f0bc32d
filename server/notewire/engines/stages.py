"""The two stages that make one live method differ from another: frame → `FrontEnd` → `NoteDecoder` → notes."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples, Vector
from notewire.core.notes import F0, Bend
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.dsp.chain import Lane
from notewire.engines.held import HeldNotes
from notewire.engines.suppression import EchoStage
from notewire.engines.tuning import Tuner

Weights = Mapping[str, np.ndarray]
Decoded = tuple[Vector, tuple[Bend, ...]]  # a new array of activations, and the bends
# A row for each of these, and a column for each MIDI pitch. A centroid is in Hz, and 0 if it is not known.
Separated = Matrix
FOCUSED, LOUDNESS, CENTROID = range(3)
KEYS = 128


class FrontEnd:
    """Analyses each frame, and knows nothing of the notes. It owns the templates and the network, if there are any."""

    SHARES_ANALYSIS = False  # whether its kernels from frame to features are those that a first start compiles apart
    suppressor: EchoStage | None = None  # if it suppresses the residual echo in its spectra

    def __init__(self, weights: Weights | None, templates: Templates | None) -> None:
        pass

    def calls(self, frame: Samples, params: Params) -> Lane:
        """The compiled part of the next step, which is run before it. `frame` is always the same array."""
        return ()

    def step(self, frame: Samples, params: Params) -> None:
        """Renews the attributes that its decoder reads."""

    def reset(self) -> None:
        """Forgets the sound so far."""

    def prepare(self, templates: Templates) -> Any:
        """Tables for `install`, from checked templates. It reads nothing that `step` changes."""
        raise NotImplementedError

    def install(self, tables: Any) -> None:
        raise NotImplementedError

    def separate(self, held: Collection[int], params: Params) -> Separated | None:
        """The last frame, shared out among the keys that sound. None if it cannot tell which do."""
        return None

    def retune(self, tuning: float) -> None:
        """The frames are now resampled so that `tuning` Hz sounds as 440."""

    def warm_up(self) -> None:
        """Runs the kernels that noise alone would not reach, and all that follow a shared analysis."""


class NoteDecoder(ABC):
    """Starts and ends `notes` by what a front end found. After a gap in the input, a new one takes over."""

    pitches: Indices  # of the activations
    names: tuple[str, ...] = ()  # of each of `pitches`, if they stand for sounds
    f0: F0 | None = None  # of the last frame, if it follows one line

    def __init__(self, notes: HeldNotes, tuner: Tuner) -> None:
        self.notes, self.tuner, self.params = notes, tuner, notes.params

    def configure(self, params: Params) -> None:
        """Called before the first step, and whenever the parameters or the front end's templates change."""
        self.params = params

    @abstractmethod
    def step(self, frame: Samples, now: float) -> Decoded:
        """Called after the front end's step. `now` is when the frame ends."""

    def exact_pitches(self, pitches: Sequence[int]) -> Sequence[float | None] | None:
        """Where these held notes are now, if it follows their pitch. If not, they are measured in the frame."""
        return None

    def warm_up(self) -> None:  # noqa: B027
        """Runs the kernels that only a held note would reach."""
