"""Text files as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from notewire.core.errors import NotewireError

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u200b": None, "\ufeff": None, "\x1a": None})
UNDECODED = "\ufffd"  # stands for a byte of some legacy code page, which one cannot tell


def read_text(path: Path, limit: int) -> str:
    """The text of a file of up to `limit` bytes, with plain spaces and "\\n" line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise NotewireError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise NotewireError(f"{path} is over the limit of {limit >> 10} KB.")
    text = data.decode(_encoding(data), errors="replace").translate(_TYPOGRAPHY).rstrip("\0")
    if "\0" in text:
        raise NotewireError(f"{path} is not a text file.")
    if text.startswith("{\\rtf"):
        raise NotewireError(f"{path} is rich text (RTF): save it as plain text.")
    return re.sub(r"\r+\n?", "\n", text)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):  # without a mark, every other byte of ASCII is 0
        if (half := data[first:400:2]).count(0) > 0.7 * len(half):
            return encoding
    return "utf-8"
