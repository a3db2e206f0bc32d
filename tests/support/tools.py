"""Outside programs: a test that lacks one skips on a user's machine and fails in CI."""

import importlib.util
import os
import shutil

import pytest


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI requires it")
    pytest.skip(reason)


def require(*programs):
    for program in programs:
        if shutil.which(program) is None:
            unavailable(f"{program} is not installed")


def require_module(name):
    if importlib.util.find_spec(name) is None:
        unavailable(f"the Python package {name} is not installed")
