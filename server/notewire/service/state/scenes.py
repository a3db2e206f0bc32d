"""Scenes: the whole band's settings, saved under a name, and recalled while it plays."""

import logging
from collections.abc import Iterable, Mapping
from functools import partial

from notewire.band.change import Change, PlayerChange
from notewire.band.lineup import PlayerConfig
from notewire.band.soundcheck import switch_scene
from notewire.core.addresses import Args, full_address
from notewire.core.errors import NotewireError
from notewire.core.folders import check_name, name_of, same_name
from notewire.core.instruments import INSTRUMENTS
from notewire.engines.base import Ability
from notewire.io import store
from notewire.io.config import Settings, load_settings
from notewire.io.osc.packets import fitting
from notewire.presets import preset_names
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.request import ROOT, Handler, Request
from notewire.service.state.setlist import SetList

log = logging.getLogger("notewire")


class Scenes(Extension):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._presets = [*preset_names(Ability.LIVE), *INSTRUMENTS]
        self._saved = store.scene_names()  # kept, since the audio thread reads no folder
        self._setlist = SetList(daemon.serve)

    def commands(self) -> Mapping[str, Handler]:
        return {
            "/config/save": self._save,
            "/scene/load": partial(self._on_recall, keep_soundcheck=False),
            "/preset/load": partial(self._on_recall, keep_soundcheck=False),
            "/scene/switch": partial(self._on_recall, keep_soundcheck=True),
            "/scene/next": partial(self._step, by=1),
            "/scene/previous": partial(self._step, by=-1),
            "/scene/list": self._set_list,
            "/scene/rename": self._rename,
            "/scene/delete": self._delete,
        }

    def greeting(self) -> Iterable[tuple[str, Args]]:
        """A patch that routes `scene` gets /scene/list there too, so that is sent only if in use, and before /scene."""
        yield "/presets", self._presets
        yield "/scenes", self._fitting(self._saved)
        if self._setlist.names:
            yield "/scene/list", self._fitting(self._setlist.names)
        yield "/scene", (self._scene,)

    def enter(self, name: str, request: Request | None = None, place: int | None = None) -> None:
        """This scene is now in force."""
        self.daemon.serve["scene"] = name
        self._setlist.enter(name, place)
        self.daemon.tell_all("/scene", (name,), request)

    @property
    def _scene(self) -> str:
        return str(self.daemon.serve.get("scene", "none"))

    def _save(self, request: Request) -> None:
        name, daemon = store.check_scene_name(request.args[0]), self.daemon

        def work() -> None:
            settings = daemon.between_hops(lambda: daemon.settings)
            for key in ("scene", "setlist_position"):
                settings.serve.pop(key, None)
            store.save_scene(name, settings)
            daemon.between_hops(partial(tell, store.scene_names()))

        def tell(saved: list[str]) -> None:
            self._tell_saved(saved)
            self.enter(name)
            daemon.tell_all("/saved", ("config", name), request)

        daemon.in_background(request, work, overtakes=True)

    def _on_recall(self, request: Request, *, keep_soundcheck: bool) -> None:
        name, daemon = check_name(request.args[0], ".yaml"), self.daemon
        if name.lower() in preset_names():
            example = full_address(daemon.hub.prefix, next(iter(daemon.players)), "/preset/switch")
            raise NotewireError(f'"{name}" is a preset, and no scene: send it to {example}.')
        daemon.in_background(request, partial(self._recall, request, name, daemon.band.edits, keep_soundcheck))

    def _step(self, request: Request, *, by: int) -> None:
        """A scene that cannot be recalled is passed all the same, so that the next step leads on."""
        daemon, asked_at = self.daemon, self.daemon.band.edits

        def work() -> None:
            if not (saved := store.scene_names()):
                raise NotewireError("No scene has been saved yet: /config/save makes one.")
            if (target := daemon.between_hops(partial(self._setlist.step, by, saved))) is None:
                daemon.between_hops(lambda: request.reply("/scene", (self._scene,)))
                return
            daemon.between_hops(partial(self._setlist.enter, *target))
            self._recall(request, target[0], asked_at, keep_soundcheck=True, place=target[1])

        daemon.in_background(request, work)

    def _recall(
        self, request: Request, name: str, asked_at: int, keep_soundcheck: bool, place: int | None = None
    ) -> None:
        """On the worker. All change between the same two hops. A player that is not in the scene stays as it is."""
        daemon, path = self.daemon, store.find_scene(name)
        scene, saved_names = load_settings(config=path), store.scene_names()
        cast = self._cast(scene, name)
        for saved in cast.values():
            saved.engine_config.live_method()
            daemon.wait_for_preset(saved.engine_config.preset)
        now = daemon.between_hops(lambda: {player: daemon.players[player].config for player in cast})
        changes = {
            player: switch_scene(now[player], saved.engine_config)
            if keep_soundcheck
            else PlayerChange(saved.engine_config, other_presets=saved.other_presets)
            for player, saved in cast.items()
        }

        def tell() -> None:
            for param, value in daemon.band.music.params.items() if daemon.named else ():
                daemon.send(ROOT, f"/param/{param}", (value,))
            self._tell_saved(saved_names)
            self.enter(name_of(path), request, place)
            log.info("Recalled the scene %s.", name_of(path))

        daemon.change(Change(changes, scene.music if daemon.named else None, asked_at=asked_at), tell)

    def _cast(self, scene: Settings, name: str) -> dict[str, PlayerConfig]:
        """What the scene has for each of the band's players. One instrument's scene fits a soloist, also in a band."""
        players = list(self.daemon.players)
        if len(scene.players) == len(players) == 1:
            return {players[0]: scene.players[0]}
        if not scene.named and self.daemon.hub.soloist is not None:
            return {self.daemon.hub.soloist: scene.players[0]}
        if not (cast := {saved.name: saved for saved in scene.players if saved.name in players}):
            whose = f"the players {', '.join(each.name for each in scene.players)}" if scene.named else "one instrument"
            raise NotewireError(f'"{name}" is a scene for {whose}, which this daemon does not have.')
        return cast

    def _set_list(self, request: Request) -> None:
        daemon = self.daemon

        def work() -> None:
            cleared = request.args in (("none",), ("",)) and not same_name("none", store.scene_names())
            names = [] if cleared else [name_of(store.find_scene(name)) for name in request.args]
            if len(self._fitting(names)) < len(names):
                raise NotewireError("This set list is too long for one message: use fewer scenes, or shorter names.")
            daemon.between_hops(partial(replace, names))

        def replace(names: list[str]) -> None:
            self._setlist.replace(names)
            self._tell_list(request)

        if request.args:
            daemon.in_background(request, work, overtakes=True)
        else:
            request.reply("/scene/list", self._fitting(self._setlist.names))

    def _rename(self, request: Request) -> None:
        def work() -> None:
            old, new = name_of(store.find_scene(request.args[0])), store.check_scene_name(request.args[1])
            store.rename_scene(old, new)
            self.daemon.between_hops(partial(self._follow, request, old, new, store.scene_names()))
            log.info("Renamed the scene %s to %s.", old, new)

        self.daemon.in_background(request, work)

    def _delete(self, request: Request) -> None:
        def work() -> None:
            store.delete_scene(name := name_of(store.find_scene(request.args[0])))
            self.daemon.between_hops(partial(self._follow, request, name, None, store.scene_names()))

        self.daemon.in_background(request, work)

    def _follow(self, request: Request, old: str, new: str | None, saved: list[str]) -> None:
        """A scene has been renamed, or with no `new` name deleted. The band plays on as it is."""
        serve, listed = self.daemon.serve, self._setlist.names
        if new is None:
            self._setlist.remove(old)
        else:
            self._setlist.rename(old, new)
        if in_force := same_name(old, [serve.get("scene", "")]):
            del serve["scene"]
            serve.update({} if new is None else {"scene": new})
        self._saved = saved
        self.daemon.tell_all("/scenes", self._fitting(saved), request)
        if self._setlist.names != listed:
            self._tell_list()
        elif in_force:
            self.daemon.tell_all("/scene", (self._scene,))

    def _tell_saved(self, saved: list[str]) -> None:
        if saved != self._saved:
            self._saved = saved
            self.daemon.tell_all("/scenes", self._fitting(saved))

    def _tell_list(self, request: Request | None = None) -> None:
        self.daemon.tell_all("/scene/list", self._fitting(self._setlist.names), request)
        self.daemon.tell_all("/scene", (self._scene,))

    def _fitting(self, names: list[str]) -> list[str]:
        """As many as fit one message."""
        longest = max(list(self.daemon.players), key=len)
        return fitting(full_address(self.daemon.hub.prefix, longest, "/scene/list"), names)
