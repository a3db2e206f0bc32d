"""Tables 1 and 2 of the 2010 paper.

As in the paper, each method has one threshold for notes and half of it for frames.
"""

from pathlib import Path

from lab.harness.measuring import calibrated, changed, measure, row
from notewire.presets import load_preset

_COMPARATORS = {
    "Euclidean": {"beta": 2, "threshold": 0.05},
    "Hoyer, sparseness 0.9": {"solver": "hoyer", "sparsity": 0.9, "threshold": 0.05},
}
_SIDES = ("precision", "recall", "f1")


def main(data: Path, rendered: Path) -> None:
    bundled = load_preset("dessein2010")
    own = calibrated(bundled, rendered.with_name(rendered.name + "-notes-mf"))
    print("| method | frame P | R | F | onset P | R | F | onset+offset F | delay, median | 95% |")
    for base, folder in ((bundled, data / "disklavier-close"), (own, rendered)):
        for name, params in {"β = 0.5": {}, **_COMPARATORS}.items():
            config = changed(base, **params)  # type: ignore[arg-type]
            notes = measure(config, folder)
            frames = measure(changed(config, threshold=config.params["threshold"] / 2), folder)
            values = [frames[f"frame_{side}"] for side in _SIDES] + [notes[f"onset_{side}"] for side in _SIDES]
            row(
                f"{folder.name}, {name}", [*values, notes["offset_f1"], notes["delay_median_ms"], notes["delay_p95_ms"]]
            )
    loud = calibrated(bundled, rendered.with_name(rendered.name + "-notes"))
    row("onset F, calibrated on the loudest layer", [measure(loud, rendered)["onset_f1"]])
    row("onset F, disklavier-room", [measure(bundled, data / "disklavier-room")["onset_f1"]])
