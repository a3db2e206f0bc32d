"""notewire: sound in, notes on the wire.

Only the names in `__all__` are public. Every submodule is internal and may change in any release.
"""

from notewire.core.errors import NotewireError

__version__ = "0.1.0"
__all__ = ["NotewireError", "__version__"]
