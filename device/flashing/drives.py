"""Boards that take an image as a file on their USB drive."""

import os
import string
import sys
import time
from contextlib import suppress
from pathlib import Path

from motegen.base.errors import InputError
from motegen.device.cache import cache_folder
from motegen.device.link.messages import LinkError

FAILURE_FILE = "FAIL.TXT"
"""Where DAPLink says why it rejected an image."""
OWNER_FILE = "OWNER.TXT"
"""On an emulated drive, the number of the process that serves it."""
_PATIENCE_S = 30.0


def emulated_drive(port: str) -> Path:
    """The folder that stands in for the drive of the emulated board on that port."""
    return cache_folder() / "drives" / Path(os.path.realpath(port)).name


def find_drive(label: str, port: str) -> Path:
    if os.path.realpath(port).startswith("/dev/pts/"):
        drives = [drive for drive in [emulated_drive(port)] if _is_served(drive)]
    else:
        drives = _mounted(label)
    if len(drives) > 1:
        raise InputError(
            f"there are several {label} drives: {', '.join(map(str, drives))}; choose with --drive"
        )
    if not drives:
        raise InputError(f"found no drive called {label}: plug the board in and mount it, or give --drive")
    return drives[0]


def copy_to_drive(image: Path, drive: Path) -> None:
    """Copy the file, and wait until the board has taken it: its drive then comes back without it."""
    if not drive.is_dir():
        raise InputError(f"{drive} is not a folder; --drive names the board's USB drive")
    target = drive / "motegen.hex"
    try:
        with target.open("wb") as stream:
            stream.write(image.read_bytes())
            stream.flush()
            with suppress(OSError):  # the board may leave as soon as it has the last block
                os.fsync(stream.fileno())
    except OSError as error:
        raise LinkError(f"cannot write {target}: {error.strerror or error}") from error
    deadline = time.monotonic() + _PATIENCE_S
    while os.path.exists(target):  # noqa: PTH110 (Path.exists raises for a drive that is going away)
        if time.monotonic() > deadline:
            raise LinkError(f"the board did not take {target}: is {drive} its drive?")
        time.sleep(0.05)
    with suppress(OSError):
        reason = " ".join((drive / FAILURE_FILE).read_text(errors="replace").split())
        raise LinkError(f"the board rejected the image: {reason}")


def _is_served(drive: Path) -> bool:
    """Whether the emulator that made this folder still runs. One that was killed leaves it behind."""
    try:
        return Path("/proc", str(int((drive / OWNER_FILE).read_text()))).exists()
    except (OSError, ValueError):
        return False


def _mounted(label: str) -> list[Path]:
    """The mounted drives with this label, to which the system may have appended a number."""
    if sys.platform == "win32":
        import ctypes

        name, roots = ctypes.create_unicode_buffer(261), [f"{letter}:\\" for letter in string.ascii_uppercase]
        ask = ctypes.windll.kernel32.GetVolumeInformationW
        return [
            Path(r) for r in roots if ask(r, name, 261, None, None, None, None, 0) and name.value == label
        ]
    patterns = ("Volumes/*", "media/*", "media/*/*", "run/media/*/*", "mnt/*")
    folders = (folder for pattern in patterns for folder in sorted(Path("/").glob(pattern)))
    return [f for f in folders if f.name.rstrip(string.digits + " ") == label and os.path.ismount(f)]
