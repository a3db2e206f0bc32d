from pathlib import Path

from lab.patches.build import build

files, faults = build()
for name, content in files.items():
    path = Path(__file__).parents[2] / "patches" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
for fault in faults:
    print(fault)
