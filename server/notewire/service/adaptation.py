"""/adapt/reset and /adapt/save. The adapting itself is the player's."""

import logging
from collections.abc import Mapping
from dataclasses import replace

from notewire.core.folders import user_templates_file
from notewire.core.templates import Templates
from notewire.engines.base import Ability
from notewire.presets import require_ability
from notewire.service.extension import Handler, Request, SeatExtension

log = logging.getLogger("notewire")


class Adaptation(SeatExtension):
    def commands(self) -> Mapping[str, Handler]:
        return {"/adapt/reset": self._reset, "/adapt/save": self._save}

    def _reset(self, request: Request) -> None:
        require_ability(self.seat.engine_config, Ability.ADAPT, "adapt")
        self.seat.player.unadapt()
        log.info("%sBack to the templates %s.", self.seat.label, self.seat.engine_config.templates_name)

    def _save(self, request: Request) -> None:
        require_ability(engine_config := self.seat.player.part.engine_config, Ability.ADAPT, "adapt")

        def save() -> str:
            assert engine_config.templates is not None
            path = user_templates_file(request.args[0])
            replacing = (
                path.stem == engine_config.templates_name and path.exists()
            )  # a calibration's recordings must survive
            replace(engine_config.templates, notes=Templates.load(path, notes=True).notes if replacing else ()).save(
                path
            )
            log.info("Saved %s.", path)
            return path.stem

        self.seat.daemon.in_background(
            request, save, lambda name: self.seat.confirm(request, "/saved", ("templates", name))
        )
