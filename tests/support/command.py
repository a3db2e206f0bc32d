"""Runs the command line inside the test's own process, which is much faster than starting one."""

import contextlib
import io
import sys
from typing import NamedTuple
from unittest import mock

from notewire.cli import main


class Result(NamedTuple):
    code: int
    out: str
    err: str


def notewire(*arguments):
    out, err = io.StringIO(), io.StringIO()
    argv = mock.patch.object(sys, "argv", ["notewire", *map(str, arguments)])
    with argv, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            return Result(stop.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("main() always exits")
