"""The order of the scenes, and the show's place in it. It lives in the config keys, and so is saved with them."""

from collections.abc import Sequence
from typing import Any

from notewire.core.folders import same_name


class SetList:
    """A scene may stand in it twice. One that is not in it is a detour, after which the show goes on where it was."""

    def __init__(self, serve: dict[str, Any]) -> None:
        self._serve = serve
        self._passed: str | None = None  # without a set list: a scene that was stepped to, and could not be recalled
        if "scene" in serve:
            self.enter(serve["scene"])

    @property
    def names(self) -> list[str]:
        return list(self._serve.get("setlist", ()))

    def replace(self, names: Sequence[str]) -> None:
        """The show keeps its place at the scene in force, if that is in the new list."""
        if list(names) != self.names:
            self._serve.pop("setlist_position", None)
            self._set(names)
            self.enter(self._serve.get("scene", ""))

    def enter(self, scene: str, place: int | None = None) -> None:
        """The show has reached this scene: at `place`, counted from 0, if it came there by a step."""
        self._passed = scene if place is not None else None
        places = [n for n, name in enumerate(self.names) if same_name(scene, [name])]
        if places and (place is not None or self._place not in places):
            self._serve["setlist_position"] = 1 + (places[0] if place is None else place)

    def step(self, by: int, saved: Sequence[str]) -> tuple[str, int] | None:
        """The scene one on or one back and its place, or None at an end. With no place yet, either gives the first.

        Without a set list, the order is that of `saved`.
        """
        order, place = self.names, self._place
        if not order:
            order, here = list(saved), same_name(self._passed or self._serve.get("scene", ""), saved)
            place = None if here is None else order.index(here)
        place = 0 if place is None else min(place, len(order)) + by
        return (order[place], place) if 0 <= place < len(order) else None

    def rename(self, old: str, new: str) -> None:
        self._set([new if same_name(old, [name]) else name for name in self.names])

    def remove(self, scene: str) -> None:
        """If that was the show's place, the next step leads to the scene that followed it."""
        kept = [n for n, name in enumerate(self.names) if not same_name(scene, [name])]
        position = self._serve.pop("setlist_position", 0)
        if passed := sum(n < position for n in kept):
            self._serve["setlist_position"] = passed
        self._set([self.names[n] for n in kept])

    @property
    def _place(self) -> int | None:
        return self._serve["setlist_position"] - 1 if "setlist_position" in self._serve else None

    def _set(self, names: Sequence[str]) -> None:
        self._serve.pop("setlist", None)
        if names:
            self._serve["setlist"] = list(names)
