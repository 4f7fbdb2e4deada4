"""Build products kept between runs. Deleting the folder is always safe."""

import hashlib
import os
import secrets
import tempfile
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from motegen.device.folders import usual_cache_folder


def cache_folder() -> Path:
    """MOTEGEN_CACHE, else the system's usual place, else a folder that lasts as long as this process."""
    try:
        chosen = os.environ.get("MOTEGEN_CACHE")
        folder = Path(chosen).absolute() if chosen else usual_cache_folder()
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except (OSError, RuntimeError):
        pass
    return Path(_fallback().name)


def cached_file(name: str, inputs: Iterable[str | Path], make: Callable[[Path], object]) -> Path:
    """The file that `make` writes, made once for each content of `inputs` (texts and files).

    Parallel callers may each make it, but none sees a part of it.
    """
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(hashlib.sha256(item.read_bytes() if isinstance(item, Path) else item.encode()).digest())
    target = cache_folder() / f"{digest.hexdigest()[:20]}-{name}"
    if not target.is_file():
        draft = target.with_name(f"draft-{secrets.token_hex(8)}-{name}")
        try:
            make(draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    return target


@cache
def _fallback() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="motegen-cache-")
