import collections
import logging
import subprocess
import sys
import threading

import numba
import pytest

from lab.harness.daemon import until
from notewire.io import children
from notewire.presets import load_preset
from notewire.service import warming
from support.rig import Rig
from support.sounds import play

# In a new interpreter, where no other test has loaded a kernel. numba takes this lock to compile or to read its cache.
_SHOW = """
import sys
from numba.core import event
from notewire.io.audio.files import read_audio
from notewire.core.folders import DEMO_CLIP
from notewire.presets import load_preset, preset_names
from notewire.service.warming import compile_all

compile_all()
audio, rate = read_audio(DEMO_CLIP, 2.5)
engine_configs = [engine_config for engine_config in map(load_preset, preset_names()) if engine_config.live]
with event.install_recorder("numba:compiler_lock") as locks:
    for engine_config in engine_configs:
        engine = engine_config.engine(rate)
        played = [event for frame in engine.process(audio) for event in frame.events]
        assert all(isinstance(event.time, float) for event in played), engine_config.preset  # float32 is too coarse
        assert played or {"teach", "percussion"} & engine_config.abilities, engine_config.preset
        for param in engine_config.params.table.values():
            for value in (*(param.choices or (param.low, param.high)), engine_config.params[param.name]):
                if (param.name, value) not in (("low", 127), ("high", 0), ("tempo_low", 300), ("tempo_high", 30)):
                    engine.set(param.name, value)
                    engine.process(audio[-rate // 50 :])
                    assert not locks.buffer, (engine_config.preset, param.name, value)
print(len(engine_configs))
"""


def test_after_warming_up_no_preset_or_parameter_loads_a_kernel():
    done = subprocess.run([sys.executable, "-c", _SHOW], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= 3


@pytest.fixture
def cold(monkeypatch, caplog):
    """Each job has a kernel that is in no cache, and the compiling processes wait until their input is closed."""
    kernels, compilers = collections.defaultdict(lambda: numba.njit(lambda: 1)), []

    def spawn(module, settings):
        script = "import sys; sys.stdin.read()" if settings["nice"] else ""
        compilers.append(
            subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        )
        return compilers[-1]

    monkeypatch.setattr(warming, "_run", lambda jobs: [kernels[job]() for job in jobs])
    monkeypatch.setattr(warming, "preset_names", lambda ability: ["piano", "guitar"])
    monkeypatch.setattr(children, "spawn", spawn)
    caplog.set_level(logging.INFO, "notewire")
    return kernels, compilers


def test_a_first_start_waits_only_for_the_first_notes_and_a_second_for_nothing(cold, caplog):
    kernels, compilers = cold
    (first := warming.Warming()).start([load_preset("piano")], bleed=False, then=(whole := threading.Event()).set)
    assert first.partial and kernels["+first:piano"].signatures and "Compiling" in caplog.text
    until(lambda: len(compilers) == 3)
    assert not kernels["piano"].signatures and not whole.is_set()
    compilers[-1].stdin.close()
    until(whole.is_set)
    assert not first.partial and kernels["piano"].signatures and not kernels["guitar"].signatures
    (switch := threading.Thread(target=first.wait_for, args=("guitar",))).start()
    until(lambda: len(compilers) == 4)
    assert switch.is_alive()
    compilers[-1].stdin.close()
    switch.join()
    assert kernels["guitar"].signatures
    caplog.clear()
    (second := warming.Warming()).start([load_preset("piano")], bleed=False)
    second.wait_for("guitar")
    assert not second.partial and not caplog.messages and len(compilers) == 4


def test_a_first_start_waits_for_what_its_own_parameters_need(cold):
    kernels, _ = cold
    (first := warming.Warming()).start([load_preset("piano", {"solver": "asna"})], bleed=True)
    first.close()
    assert not first.partial and kernels["piano"].signatures and kernels[warming.BLEED].signatures


def test_until_the_rest_is_compiled_notes_are_sent_and_commands_wait_in_their_order(monkeypatch):
    with Rig() as rig:
        rest = []

        def start(configs, bleed, then):
            rig.daemon.warming.partial = True
            rest.append(then)

        monkeypatch.setattr(rig.daemon.warming, "start", start)
        rig.daemon.between_hops(rig.daemon.warm_up)
        for value in (0.25, 0.5):
            rig.out.send("/param/focus", value)
        (patch := rig.listener()).ask("/subscribe", "notes", "expression", answer="/preset")
        rig.hear(play([(0.1, 0.6, 60)], 1))
        patch.wait("/note", 60)
        assert not rig.out.got("/param/focus", 0.25) and not patch.got("/chroma")
        rig.daemon.warming.partial = False
        rest[0]()
        rig.out.wait("/param/focus", 0.5)
        assert rig.out.got("/param/focus")[-2:] == [[0.25], [0.5]]
        assert rig.out.ask("/param/focus", 1.0) == [1.0]
        until(lambda: rig.player.expressive)


def test_a_compiling_process_runs_every_kind_of_job():
    jobs = [warming._SIGNAL, warming._SHARED, warming.BLEED, warming._FIRST_SOUND + "piano", "lin2014"]
    child = children.spawn(warming.__name__, {"jobs": jobs, "nice": False})
    assert child.wait() == 0
    children.dismiss(child)
