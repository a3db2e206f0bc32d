"""What a window of the panel can hold, in Pd and in Max.

A control named x sends to $0-x, and shows what comes to $0-show-x. The panel's wiring knows no more of it than that.
"""

from abc import ABC, abstractmethod
from typing import Self

from lab.patches.canvas import Box, Canvas
from lab.patches.dialects import Dialect

LOWEST, KEYS, KEY_WIDTH = 21, 88, 10
WIDTH = KEYS * KEY_WIDTH
ROW = 26


class Face(ABC):
    dialect: Dialect
    dim: str  # the messages that grey a caption out, and bring it back
    bright: str
    set_list: str  # a chain that makes a list into the message that a listing shows

    def __init__(self) -> None:
        self.canvas = Canvas("")

    def action(self, x: int, y: int, name: str, text: str) -> None:
        """A button with a word beside it."""
        self.button(x, y, name)
        self.label(x + 22, y, text)

    @abstractmethod
    def label(self, x: int, y: int, text: str) -> None: ...

    @abstractmethod
    def text(self, x: int, y: int, width: int, name: str, text: str = "") -> None:
        """A caption. Messages change its words and its colour."""

    @abstractmethod
    def number(self, x: int, y: int, name: str) -> None: ...

    @abstractmethod
    def slider(self, x: int, y: int, width: int, name: str, low: float, high: float) -> None: ...

    @abstractmethod
    def word(self, x: int, y: int, letters: int, name: str) -> None:
        """A field that sends its text, as a symbol, on Enter."""

    @abstractmethod
    def button(self, x: int, y: int, name: str) -> None: ...

    @abstractmethod
    def switch(self, x: int, y: int, name: str) -> None: ...

    @abstractmethod
    def menu(self, x: int, y: int, name: str) -> None:
        """A button that offers the list last sent to $0-name-items, and sends the choice to $0-name-chosen."""

    @abstractmethod
    def tabs(self, x: int, y: int, width: int, name: str) -> None:
        """As a menu, for a few short names. It also shows the one in force."""

    @abstractmethod
    def listing(self, x: int, y: int, letters: int, name: str) -> None:
        """Shows a list."""

    @abstractmethod
    def piano(self, y: int) -> None:
        """The activations over a keyboard, 170 high."""

    @abstractmethod
    def asked_key(self, x: int, y: int) -> None: ...

    @abstractmethod
    def fold(self, x: int, y: int, title: str, window: Self) -> None:
        """A box that opens another window, whose controls are all in place."""

    @abstractmethod
    def finish(self, wiring: Box, y: int) -> Canvas: ...
