"""No stage needs a kernel that warming up has not loaded. It takes a fresh process to see that."""

import subprocess
import sys

SCRIPT = """
import sys
import numpy as np
from notewire.dsp.echo.remover import BleedRemover, warm_up

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("notewire.dsp")]
    return sum(len(it.signatures) for module in modules for it in vars(module).values() if hasattr(it, "py_func"))

warm_up()
print(loaded())
rows = np.random.default_rng(0).normal(0, 0.1, (5, 3 * 44100)).astype(np.float32)
for row, source, lag in [(0, 1, 20), (1, 2, 400), (0, 3, 300), (2, 3, 9000), (4, 2, 100), (1, 4, 600)]:
    rows[row] += 0.3 * np.roll(rows[source], lag)
remover = BleedRemover(44100, microphones=3, speakers=2)
remover.process(rows)
remover.interrupt()
remover.rewired([2, 0, None], [4, 3]).process(rows[:, :9000])
print(loaded())
"""


def test_a_band_needs_no_kernel_beyond_those_warmed_up():
    warmed, needed = subprocess.check_output([sys.executable, "-c", SCRIPT]).split()
    assert int(warmed) == int(needed) > 0
