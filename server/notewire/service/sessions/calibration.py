"""/learn/start: asks for keys in turn, and saves their templates under a name."""

import logging
from datetime import date

from notewire.core.addresses import Args
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.folders import check_name
from notewire.core.notes import note_name
from notewire.core.templates import Templates
from notewire.engines.base import Ability, EngineConfig
from notewire.io import store
from notewire.learn import learn_templates
from notewire.learn.guided import Guide, GuideEvents, Rejection, fill_gaps, keys_to_ask
from notewire.presets import load_preset
from notewire.service.request import Request, label
from notewire.service.sessions.learner import Learner, Message

DEFAULT_STEP = 3  # keys
IDLE = ("idle", 0, 0, 0)
log = logging.getLogger("notewire")


class Calibration(Learner):
    ADDRESS, ACTIVITY = "/learn/state", "the calibration"
    TIMEOUT_S = 300.0
    RETRY_HINT = " /learn/finish saves the keys that were heard."

    def __init__(self, request: Request, config: EngineConfig, rate: int) -> None:
        super().__init__(request, config, rate)
        if Ability.TEACH in config.abilities:
            raise NotewireError(f"The preset {config.preset} is taught sounds, not keys: use /sound/teach.")
        if config.templates is None:
            raise NotewireError(f"The preset {config.preset} uses no templates, so there is nothing to calibrate.")
        self._name, self._before = check_name(request.args[0], ".npz"), config.templates
        self._keys = keys_to_ask(*compass(config), request.args[1] if request.args[1:] else DEFAULT_STEP)

    @property
    def busy(self) -> str:
        return f'"{self._name}" is being calibrated: finish or cancel that first.'

    @property
    def finished(self) -> bool:
        return self._guide.finished

    def open(self) -> None:
        store.check_templates_name(self._name, self._before)  # before a key is played, not after the last
        self._guide = Guide(self._keys, self.rate, self.config.params["tuning"])
        self._tell([self._guide.progress])

    def feed(self, samples: Samples) -> None:
        self._tell(self._guide.feed(samples))

    def interrupt(self) -> None:
        self._tell(self._guide.interrupt())

    def skip(self) -> None:
        self._tell(self._guide.skip())

    def finish(self) -> None:
        self._tell(self._guide.finish())

    def learn(self) -> None:
        if not (notes := self._guide.notes):
            raise NotewireError("Every key was skipped, so there is nothing to save.")
        source = f"Calibrated on {len(notes)} keys, {date.today()}"
        self._learned = learn_templates(notes, self.config, source=source, room=self._guide.room)

    def result(self, now: EngineConfig) -> tuple[Templates, str]:
        now.method.check(templates := fill_gaps(self._learned, now.templates))
        saved = store.save_templates(self._name, templates)
        self.outbox.append(("/saved", ("templates", self._name)))
        return saved

    def ended(self, state: str, last: Args | None) -> Args:
        return state, 0, *(last or IDLE)[2:]

    def complaint(self, reason: str) -> Message:
        return "/learn/rejected", (0, reason)

    def _tell(self, steps: GuideEvents) -> None:
        who = label(self.request.player)
        for step in steps:
            if isinstance(step, Rejection):
                log.warning("%s%s", who, step.reason)
            elif step.pitch:
                log.info("%sCalibrating: play %s (%d of %d).", who, note_name(step.pitch), step.done + 1, step.total)
            self.outbox.append(("/learn/rejected" if isinstance(step, Rejection) else self.ADDRESS, step))


def compass(config: EngineConfig) -> tuple[int, int]:
    """`low` and `high`. One that is as the preset left it reaches no further than the preset's own templates."""
    params, bundled = config.params, load_preset(config.preset).templates
    low, high = params["low"], params["high"]
    if bundled is None:
        return low, high
    lowest, highest = bundled.keys[[0, -1]].tolist()
    return (
        max(low, lowest) if low == params.table["low"].default else low,
        min(high, highest) if high == params.table["high"].default else high,
    )
