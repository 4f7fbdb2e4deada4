"""The public Python interface: a function for each command. Everything else in motegen is private.

Names load on first use, so that importing this package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from motegen.trainer.errors import CheckError as CheckError
    from motegen.trainer.errors import InputError as InputError
    from motegen.trainer.errors import MissingToolError as MissingToolError
    from motegen.trainer.errors import MotegenError as MotegenError
    from motegen.trainer.options import TrainOptions as TrainOptions
    from motegen.trainer.recordings.options import ReadOptions as ReadOptions

_HOMES = {
    "trainer.errors": ("CheckError", "InputError", "MissingToolError", "MotegenError"),
    "trainer.options": ("TrainOptions",),
    "trainer.recordings.options": ("ReadOptions",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"motegen.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
