import logging
import subprocess
import sys

import numba

from notewire.io import children
from notewire.service import warming

# In a new interpreter, where no other test has loaded a kernel. numba takes this lock to compile or to read its cache.
_SHOW = """
import sys
from numba.core import event
from notewire.io.audio.files import read_audio
from notewire.core.folders import DEMO_CLIP
from notewire.instruments.presets import load_preset, preset_names
from notewire.service.warming import warm_up

warm_up(load_preset("piano"), 48000)
audio, rate = read_audio(DEMO_CLIP, 2.5)
recipes = [recipe for recipe in map(load_preset, preset_names()) if recipe.live]
with event.install_recorder("numba:compiler_lock") as locks:
    for recipe in recipes:
        engine = recipe.engine(rate)
        assert any(frame.events for frame in engine.process(audio)), recipe.preset
        for param in recipe.params.table.values():
            for value in (*(param.choices or (param.low, param.high)), recipe.params[param.name]):
                if (param.name, value) not in (("low", 127), ("high", 0), ("tempo_low", 300), ("tempo_high", 30)):
                    engine.set(param.name, value)
                    engine.process(audio[-rate // 50 :])
                    assert not locks.buffer, (recipe.preset, param.name, value)
print(len(recipes))
"""


def test_after_warming_up_no_preset_or_parameter_loads_a_kernel():
    done = subprocess.run([sys.executable, "-c", _SHOW], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= 3


def test_a_start_says_that_it_compiles_only_if_it_does(monkeypatch, caplog):
    kernel = numba.njit(lambda: 1)
    monkeypatch.setattr(warming, "_run_all", lambda *_: kernel())
    monkeypatch.setattr(warming, "_SHARES", ())
    caplog.set_level(logging.INFO, "notewire")
    for _ in range(2):
        warming.warm_up(None, 48000)
        assert kernel.signatures and [message[:9] for message in caplog.messages] == ["Compiling"]


def test_each_share_of_the_compiling_runs():
    helpers = [children.spawn(warming.__name__, share) for share in range(len(warming._SHARES))]
    assert [helper.wait() for helper in helpers] == [0, 0]
    for helper in helpers:
        children.dismiss(helper)
