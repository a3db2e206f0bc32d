"""How to add a package to this install of notewire. A plain `pip install` reaches none that uv or pipx made."""

import sys
from importlib.util import find_spec
from pathlib import Path

from notewire.core.errors import NotewireError


def install_command(package: str) -> str:
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    home = Path(sys.prefix)
    if (home / "pipx_metadata.json").is_file():
        return f"pipx inject {home.name} {package}"
    if (home / "uv-receipt.toml").is_file() or find_spec("pip") is None:
        return f"uv pip install {package} --python {python}"
    return f"{python} -m pip install {package}"


def require_extra(module: str, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        raise NotewireError(f'{purpose} needs {module}, of the extra "{extra}": run `{install_command(module)}`.')
