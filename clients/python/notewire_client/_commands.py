"""What a client can ask of the daemon, and which reply confirms each request."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, SupportsFloat, cast

from notewire_client._events import (
    Calibration,
    ClientError,
    Event,
    Input,
    Listing,
    Loaded,
    Param,
    Recording,
    Saved,
    Sounds,
    Teaching,
    Value,
)
from notewire_client._link import Connection
from notewire_client._wire import shortest


class Commands:
    """The requests. Each blocks until the daemon has confirmed it, if the daemon confirms it at all."""

    def __init__(self, link: Connection) -> None:
        self._link = link

    def get(self, name: str) -> Value:
        """Asks for a parameter's value."""
        return self._param(name)

    def set(self, name: str, value: SupportsFloat | str) -> Value:
        """Sets a parameter, and returns the value in force."""
        if isinstance(value, str):
            return self._param(name, _text(value))
        number = float(value)
        return self._param(name, number if abs(number) < 1e38 else str(number))  # the daemon words the refusal

    def panic(self) -> None:
        """Ends every note of the player, or of the whole band, for every listener."""
        self._link.send("/panic")

    def load_preset(self, name: str) -> None:
        """Switches to a bundled preset or a saved config."""
        self._file("/preset/load", name, Loaded, "preset")

    def switch_preset(self, name: str) -> None:
        """As `load_preset`, but keeps the soundcheck, and gives a preset back what it last had."""
        self._file("/preset/switch", name, Loaded, "preset")

    def load_scene(self, name: str) -> None:
        """Recalls a saved config for the whole band, with the soundcheck that it was saved with."""
        self._file("/scene/load", name, Loaded, "scene")

    def switch_scene(self, name: str) -> None:
        """As `load_scene`, but keeps the soundcheck in force."""
        self._file("/scene/switch", name, Loaded, "scene")

    def next_scene(self) -> str:
        """Switches along the set list, and returns the scene then in force. At its end, nothing changes."""
        return self._step("/scene/next")

    def previous_scene(self) -> str:
        return self._step("/scene/previous")

    def setlist(self) -> list[str]:
        return self._list("/scene/list")

    def set_setlist(self, names: Sequence[str]) -> None:
        """With no names, the scenes follow each other in the order of their names."""
        self._list("/scene/list", *map(_text, names or ["none"]))
        self.setlist()  # by its answer, the /scene that follows a new list has come, and cannot pass for a reply

    def rename_scene(self, old: str, new: str) -> None:
        self._list("/scene/rename", _text(old), _text(new), answer="/scenes")
        self.setlist()

    def delete_scene(self, name: str) -> None:
        """Its file goes to the folder `trash`."""
        self._list("/scene/delete", _text(name), answer="/scenes")
        self.setlist()

    def load_templates(self, name: str) -> None:
        self._file("/templates/load", name, Loaded, "templates")

    def save_config(self, name: str) -> None:
        """Saves the preset, templates and parameters in force, for `load_preset` or `serve --config`."""
        self._file("/config/save", name, Saved, "config")

    def save_adaptation(self, name: str) -> None:
        """Saves the templates as they have adapted."""
        self._file("/adapt/save", name, Saved, "templates")

    def reset_adaptation(self) -> None:
        """Goes back to the templates as they were loaded."""
        self._link.send("/adapt/reset")

    def calibrate(self, name: str, step: int = 3) -> None:
        """Starts a calibration of every `step`th key. `Calibration` and `Rejected` events say what to play."""
        self._link.request("/learn/start", _text(name), int(step), until=_calibration_in("noise", "listening"))

    def skip_key(self) -> None:
        """Passes over the key that the calibration asks for."""
        self._link.send("/learn/skip")

    def finish_calibration(self) -> None:
        """Saves the keys heard so far, and returns once their templates are in use."""
        ended = self._link.request("/learn/finish", until=_calibration_in("done", "failed"), slow=True)
        if cast(Calibration, ended).state == "failed":
            raise ClientError("The calibration could not be saved: the last Rejected event says why.")

    def cancel_calibration(self) -> None:
        """Stops a calibration, if one is running, and saves nothing."""
        self._link.request("/learn/cancel", until=_calibration_in("cancelled", "idle", "done", "failed"))

    def ignore(self, seconds: float) -> None:
        """Starts to learn what sounds now as something that gives no notes. `Calibration` events say how far it is."""
        self._link.request("/learn/ignore", float(seconds), until=_calibration_in("ignoring"))

    def teach_sound(self, name: str, hits: int = 4) -> None:
        """Starts to listen for a sound, new or taught before. `Teaching` events count the hits."""
        self._link.request("/sound/teach", _text(name), int(hits), until=_teaching_in("listening"))

    def finish_sound(self) -> None:
        """Makes do with the hits heard so far, and returns once the sound is in use."""
        ended = self._link.request("/sound/finish", until=_teaching_in("done", "failed"), slow=True)
        if cast(Teaching, ended).state == "failed":
            raise ClientError("The sound could not be taught: the last SoundWarning event says why.")

    def cancel_sound(self) -> None:
        """Stops teaching, and leaves the sounds as they were."""
        self._link.request("/sound/cancel", until=_teaching_in("cancelled", "idle", "done", "failed"))

    def remove_sound(self, name: str) -> None:
        self._link.request("/sound/remove", _text(name), until=lambda event: isinstance(event, Sounds), slow=True)

    def save_sounds(self, name: str) -> None:
        """Saves the taught sounds, for `load_templates`."""
        self._file("/sound/save", name, Saved, "templates")

    def tap(self) -> None:
        """Marks a beat. A few in a row set the tempo too."""
        self._link.send("/tap")

    def start_recording(self) -> str:
        """Returns the name of the file."""
        return self._record("/record/start", active=True).name

    def stop_recording(self) -> None:
        self._record("/record/stop", active=False)

    def players(self) -> list[str]:
        """The band's names, or none if the daemon has no named players."""
        return self._list("/players")

    def add_player(self, name: str, channel: int, preset: str = "piano") -> list[str]:
        """Returns the band's names. A soloist who gains a partner gets a name, and goes on answering without it."""
        return self._list("/players/add", _text(name), int(channel), _text(preset), answer="/players")

    def remove_player(self, name: str) -> list[str]:
        return self._list("/players/remove", _text(name), answer="/players")

    def devices(self) -> list[str]:
        return self._list("/input/devices", slow=True)

    def select_device(self, name: str) -> None:
        """By some words of its name."""
        self._link.request("/input/select", _text(name), until=lambda e: isinstance(e, Input), slow=True, once=True)

    def speakers(self) -> list[int]:
        """The input channels that carry the loudspeakers' feed."""
        return self._list("/input/speakers")

    def set_speakers(self, channels: Sequence[int]) -> None:
        self._list("/input/speakers", *map(int, channels or [0]))
        self.speakers()  # by its answer, the /input that follows has come, and cannot pass for a reply

    def midi_ports(self) -> list[str]:
        return self._list("/midi/ports", slow=True)

    def midi_port(self) -> str:
        """The one in use, or "none"."""
        return str(self._list("/midi/port")[0])

    def select_midi(self, name: str | None) -> None:
        """By some words of its name, for the band or for this client's player. None sends no MIDI."""
        self._list("/midi/select", _text(name or "none"), answer="/midi/port")

    def presets(self) -> list[str]:
        """Those that run live, and the instruments."""
        return self._list("/presets")

    def scenes(self) -> list[str]:
        return self._list("/scenes")

    def sounds(self) -> dict[int, str]:
        """The name of each drum or taught sound, by the pitch of its notes."""
        names = cast(Sounds, self._link.request("/sounds", until=lambda event: isinstance(event, Sounds))).names
        return dict(zip(map(round, self._list("/pitches")), names, strict=False))

    def _list(self, address: str, *args: Value, answer: str = "", slow: bool = False) -> list[Any]:
        def confirms(event: Event) -> bool:
            return isinstance(event, Listing) and event.address == (answer or address)

        return list(
            cast(
                Listing, self._link.request(address, *args, until=confirms, slow=slow or bool(args), once=bool(answer))
            ).values
        )

    def _step(self, address: str) -> str:
        answer = self._link.request(
            address, until=lambda e: isinstance(e, Loaded) and e.kind == "scene", slow=True, once=True
        )
        return cast(Loaded, answer).name

    def _record(self, address: str, *, active: bool) -> Recording:
        answer = self._link.request(address, until=lambda e: isinstance(e, Recording) and e.active == active, slow=True)
        return cast(Recording, answer)

    def _param(self, name: str, *value: Value) -> Value:
        key = name.strip().lower().replace("-", "_")
        if not re.fullmatch(r"[a-z0-9_]{1,64}", key):
            raise ClientError(f'"{name[:70]}" is not the name of a parameter.')

        def confirms(event: Event) -> bool:
            return isinstance(event, Param) and event.name == key and all(_same(v, event.value) for v in value)

        return cast(Param, self._link.request(f"/param/{key}", *value, until=confirms)).value

    def _file(self, address: str, name: str, reply: type[Loaded | Saved], kind: str) -> None:
        def confirms(event: Event) -> bool:
            if not (isinstance(event, (Loaded, Saved)) and type(event) is reply and event.kind == kind):
                return False
            return kind == "preset" or re.sub(r"\.(npz|yaml)$", "", name).casefold() == event.name.casefold()

        self._link.request(address, _text(name), until=confirms, slow=True)


def _text(text: str) -> str:
    if len(text) > 200 or not text.isprintable():
        raise ClientError(f"{text[:70]!r} is too long or holds a control character.")
    return text


def _same(sent: Value, in_force: Value) -> bool:
    """Whether a report can be the answer to a setting, and not an older value that was on its way."""
    if isinstance(sent, str):
        return not isinstance(in_force, str) or sent.strip().lower() == in_force
    return not isinstance(in_force, str) and math.isclose(shortest(sent), in_force, rel_tol=1e-6)


def _calibration_in(*states: str) -> Callable[[Event], bool]:
    return lambda event: isinstance(event, Calibration) and event.state in states


def _teaching_in(*states: str) -> Callable[[Event], bool]:
    return lambda event: isinstance(event, Teaching) and event.state in states
