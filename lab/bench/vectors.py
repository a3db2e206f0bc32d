"""Checks that the kernels of a hop become vector code, for AVX2 and for Apple's NEON, on any machine.

Each is compiled with no optimisation, and LLVM then optimises that for the CPU in question, as numba would there. The
code is read, and not run. It fails if a kernel multiplies no whole vectors.
"""

import re
import subprocess
import sys
import tempfile
from os import environ
from pkgutil import resolve_name
from typing import NamedTuple

from llvmlite import binding

from lab.harness.measuring import header, row
from notewire.core.errors import NotewireError
from notewire.dsp import fixed_point
from notewire.dsp.echo import remover
from notewire.presets import load_preset


class Target(NamedTuple):
    triple: str
    cpu: str
    multiplies: str  # a pattern for the instructions that multiply whole vectors


_TARGETS = {
    "AVX2": Target("x86_64-unknown-linux-gnu", "haswell", r"\b(vfn?m(?:add|sub)|vmul|vpmaddwd)\w*\s.*ymm"),
    "NEON": Target("arm64-apple-macosx", "apple-m1", r"\b(fmla|fmls|fmul|smlal)2?\.(?:4s|2d)\s"),
}
_KERNELS = (
    "dsp.spectrum.framer:_interpolate",
    "dsp.spectrum.fft:transform",
    "dsp.spectrum.bands:_analyse",
    "dsp.solvers.beta:follow",
    "engines.tracker.observer:_pack",
    "engines.tracker.features:_extract",
    "dsp.fixed_point:add_product",
    "dsp.fixed_point:add_sparse_product",
    "engines.tracker.network:_lstm_step",
    "engines.tracker.network:_fix",
    "dsp.solvers.recursive:_slide",
    "dsp.spectrum.instant:_partials",
    "dsp.echo.canceller:_convolve",
    "dsp.echo.kalman:_predict",
    "dsp.echo.kalman:_correct",
    "dsp.echo.tail:_multiply",
)
_UNOPTIMISED = {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0", "NUMBA_SLP_VECTORIZE": "0"}


def _assembly(source: str, target: Target) -> str:
    machine = binding.Target.from_triple(target.triple).create_target_machine(cpu=target.cpu, opt=3)
    module = binding.parse_assembly(re.sub(r"\bnoinline optnone\b", "nounwind", source))
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)
    return str(machine.emit_assembly(module))


def _report(name: str) -> None:
    """In a process whose kernels are _UNOPTIMISED."""
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    fixed_point._ADDS_PAIRS, fixed_point._MOST_PANELS = name == "AVX2", 1
    fixed_point._SPARSE_PANELS = fixed_point._X86_PANELS if name == "AVX2" else fixed_point._ARM_PANELS
    load_preset("strings").engine(48000).warm_up()
    remover.warm_up()
    header(f"kernel, for {name}", "instructions that multiply vectors", "which")
    for path in _KERNELS:
        kernel, target = resolve_name(f"notewire.{path}"), _TARGETS[name]
        found = re.findall(target.multiplies, _assembly(kernel.inspect_llvm(kernel.signatures[0]), target))
        row(path, [len(found), ", ".join(sorted(set(found)))], 0)
        if not found:
            sys.exit(1)


def main() -> None:
    for name in _TARGETS:
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-Wignore", "-c", f"from {__name__} import _report; _report({name!r})"]
            if subprocess.run(command, env=environ | _UNOPTIMISED | {"NUMBA_CACHE_DIR": cache}).returncode:
                raise NotewireError(f"That kernel is not vector code for {name}.")
