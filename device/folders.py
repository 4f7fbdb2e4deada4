"""Where motegen keeps files of its own on this computer."""

import os
import sys
from pathlib import Path


def home_folder() -> Path:
    return Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises for a user without a home)


def data_folder() -> Path:
    """For files that the user would miss."""
    usual = {"win32": "AppData/Local", "darwin": "Library/Application Support"}.get(
        sys.platform, ".local/share"
    )
    return Path(os.environ.get("XDG_DATA_HOME") or home_folder() / usual) / "motegen"


def usual_cache_folder() -> Path:
    """For files that can be made again. Raises RuntimeError for a user without a home."""
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "motegen" / "cache"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "motegen"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "motegen"
