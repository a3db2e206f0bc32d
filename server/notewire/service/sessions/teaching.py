"""/sound/teach: listens for a few hits, and adds them to the taught sounds under a name."""

import logging

from notewire.core.addresses import Args
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.templates import Templates
from notewire.engines.base import Ability, EngineConfig
from notewire.engines.sounds import likeness
from notewire.engines.sounds.hits import Found, HitFinder, without_strays
from notewire.engines.sounds.names import tidy
from notewire.engines.sounds.taught import MAX_HITS, SoundSet
from notewire.io.store import UNSAVED
from notewire.presets import require_ability
from notewire.service.request import Request, label
from notewire.service.sessions.learner import Learner, Message

DEFAULT_HITS = 4
IDLE = ("idle", "none", 0, 0)
log = logging.getLogger("notewire")


def taught_sounds(config: EngineConfig) -> SoundSet:
    require_ability(config, Ability.TEACH, "be taught sounds")
    assert config.templates is not None
    return SoundSet.of(config.templates)


class Teaching(Learner):
    ADDRESS, ACTIVITY = "/sound/state", "the teaching of a sound"
    TIMEOUT_S = 60.0

    def __init__(self, request: Request, config: EngineConfig, rate: int) -> None:
        super().__init__(request, config, rate)
        require_ability(config, Ability.TEACH, "be taught sounds")
        self._name, self._wanted = tidy(request.args[0]), request.args[1] if request.args[1:] else DEFAULT_HITS
        if not 1 <= self._wanted <= MAX_HITS:
            raise NotewireError(f"A sound is taught with 1 to {MAX_HITS} hits, not {self._wanted}.")
        self._found: list[Found] = []
        self._ended_early = False

    @property
    def busy(self) -> str:
        return f'"{self._name}" is being taught: finish or cancel that first.'

    @property
    def finished(self) -> bool:
        return self._ended_early or len(self._found) >= self._wanted

    def open(self) -> None:
        self._name, _ = taught_sounds(self.config).place(self._name)
        self.interrupt()
        self.outbox.append((self.ADDRESS, self._state("listening")))
        log.info('%sTeaching "%s": play it %d times.', label(self.request.player), self._name, self._wanted)

    def feed(self, samples: Samples) -> None:
        if new := self._finder.feed(samples):
            self._found = without_strays(self._found + new)
            self.outbox.append((self.ADDRESS, self._state("listening")))

    def interrupt(self) -> None:
        """A hit that the gap has cut is dropped, and the click at its edge is no hit."""
        assert self.config.weights is not None
        self._finder = HitFinder(self.config.weights, self.rate, gain=self.config.params["gain"])

    def finish(self) -> None:
        self._ended_early = True

    def learn(self) -> None:
        self._found = without_strays(self._found + self._finder.finish())[: self._wanted]
        if not self._found:
            raise NotewireError(f'No hit of "{self._name}" was heard: play it louder, or nearer to the microphone.')

    def result(self, now: EngineConfig) -> tuple[Templates, str]:
        who, sounds = (
            label(self.request.player),
            taught_sounds(now).with_sound(self._name, [f.hit for f in self._found]),
        )
        for sentence in likeness.warnings(sounds, about=self._name):
            log.warning("%s%s", who, sentence)
            self.outbox.append(self.complaint(sentence))
        log.info('%sLearned "%s". /sound/save or /config/save keeps it.', who, self._name)
        return sounds.templates(), UNSAVED

    def ended(self, state: str, last: Args | None) -> Args:
        return self._state(state)

    def complaint(self, reason: str) -> Message:
        return "/sound/warning", (reason,)

    def _state(self, name: str) -> tuple[str, str, int, int]:
        return name, self._name, len(self._found), self._wanted
