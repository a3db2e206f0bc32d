"""The rig, set up while the daemon runs: its input device, its players, and the loudspeakers' channels."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import count

from notewire.band.change import Change, PlayerChange
from notewire.band.lineup import SOLO, PlayerConfig, askers, check_names
from notewire.core.addresses import RESERVED_NAMES, full_address
from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import same_name
from notewire.io.audio.devices import list_devices
from notewire.io.osc.packets import fitting
from notewire.presets import DEFAULT_PRESET, load_preset
from notewire.service import warming
from notewire.service.extension import Extension
from notewire.service.request import ROOT, Handler, Request
from notewire.service.sources import DeviceSource

log = logging.getLogger("notewire")


class RigCommands(Extension):
    def commands(self) -> Mapping[str, Handler]:
        return {
            "/players/add": self._add_player,
            "/players/remove": self._remove_player,
            "/input/devices": self._list_devices,
            "/input/select": self._select_device,
            "/input/speakers": self._set_speakers,
        }

    def _add_player(self, request: Request) -> None:
        """A soloist is given a name too, and goes on answering at the root."""
        daemon, (name, channel, *preset) = self.daemon, request.args

        def work() -> None:
            engine_config = load_preset(preset[0] if preset else DEFAULT_PRESET)
            engine_config.live_method()
            check_names([*filter(None, self._names()), name])
            daemon.source.check_channel(channel)
            daemon.wait_for_preset(engine_config.preset)
            daemon.wait_for_preset(warming.BLEED)
            soloist = None if daemon.named else _name_for_soloist(daemon.config_of(SOLO), name)
            change = replace(self._off_the_mix([channel]), joining=[PlayerConfig(name, channel, engine_config)])
            daemon.change(replace(change, soloist_name=soloist), partial(tell, soloist))

        def tell(soloist: str | None) -> None:
            for player in filter(None, (soloist, name)):
                for message in daemon.greeting(player):
                    daemon.send(*message)
            daemon.tell_all("/players", tuple(daemon.players), request)
            log.info("%s has joined on channel %d.", name, channel)

        daemon.in_background(request, work)

    def _remove_player(self, request: Request) -> None:
        daemon = self.daemon

        def work() -> None:
            names = self._names()
            if (name := same_name(request.args[0], filter(None, names))) is None:
                hint = suggest(request.args[0], names) if daemon.named else "This daemon has no named players."
                raise NotewireError(f'There is no player "{request.args[0][:40]}". {hint}')
            if len(names) == 1:
                raise NotewireError(f"{name} is the only player: add another first, or mute this one.")
            daemon.change(Change(leaving=[name]), partial(tell, name))

        def tell(name: str) -> None:
            daemon.tell_all("/players", tuple(daemon.players), request)
            log.info("%s has left.", name)

        daemon.in_background(request, work)

    def _set_speakers(self, request: Request) -> None:
        daemon, speakers = self.daemon, [] if request.args == (0,) else list(request.args)

        def work() -> None:
            for channel in speakers:
                daemon.source.check_channel(channel)
            daemon.wait_for_preset(warming.BLEED)
            change = self._off_the_mix(speakers) if speakers else Change()
            daemon.change(replace(change, speakers=speakers), tell)

        def tell() -> None:
            """A patch that routes `input` gets /input/speakers there too, so /input follows it."""
            daemon.serve["speakers"] = speakers
            daemon.tell_all("/input/speakers", speakers, request)
            daemon.tell_all("/input", (daemon.source.name, daemon.source.channels))
            log.info("The loudspeakers' feed is on %s.", " and ".join(map(str, speakers)) or "no channel")

        if request.args:
            daemon.in_background(request, work)
        else:
            request.reply("/input/speakers", daemon.band.microphones.speakers)

    def _list_devices(self, request: Request) -> None:
        address = full_address(self.daemon.hub.prefix, request.player, request.address)

        def work() -> None:
            labels = fitting(address, [device.label for device in list_devices()])
            self.daemon.calls.soon(partial(request.reply, request.address, labels))

        self.daemon.probe(request, work)

    def _select_device(self, request: Request) -> None:
        """The old input plays on until the new one is open, and stays if that cannot be."""
        daemon, wanted = self.daemon, request.args[0]

        def work() -> None:
            old = daemon.source
            if isinstance(old, DeviceSource) and old.is_open_as(wanted):
                daemon.between_hops(partial(use, old))  # it may be open only as the default, which no config names
                return
            line_up = daemon.between_hops(lambda: daemon.band.line_up)
            source = DeviceSource(wanted, askers(line_up, daemon.band.microphones.speakers))
            try:
                source.check(now=True)
                daemon.change(self._off_the_mix([]), partial(use, source))
            except BaseException:
                source.close()
                raise
            daemon.between_hops(lambda: None)  # by then the loop has let go of the old one
            old.close()

        def use(source: DeviceSource) -> None:
            daemon.source, daemon.serve["input"] = source, source.device
            daemon.serve.pop("loop", None)
            daemon.tell_all("/input", (source.name, source.channels), request)
            log.info('Listening to "%s".', source.name)

        daemon.in_background(request, work, overtakes=True)

    def _names(self) -> list[str]:
        return self.daemon.between_hops(lambda: list(self.daemon.players))

    def _off_the_mix(self, taken: list[int]) -> Change:
        """A soloist who hears the mix of a file's channels gets the first one that nothing else takes."""
        if self.daemon.named or self.daemon.config_of(ROOT).channel is not None:
            return Change()
        channel = next(channel for channel in count(1) if channel not in taken)
        return Change({SOLO: PlayerChange(channel=channel if channel <= self.daemon.source.channels else 1)})


def _name_for_soloist(soloist: PlayerConfig, partner: str) -> str:
    """Their instrument's, if that is free."""
    names = (soloist.engine_config.preset, "solo", "first")
    return next(name for name in names if name not in RESERVED_NAMES and name != partner.lower())
