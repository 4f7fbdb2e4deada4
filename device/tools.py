"""Finding and running compilers, flashers and emulators."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from motegen.base.errors import InputError, MissingToolError

_AVR = {
    "linux": "apt install gcc-avr avr-libc",
    "darwin": "brew install osx-cross/avr/avr-gcc",
    "any": "install the Arduino IDE with its AVR boards",
}
_ARM = {
    "linux": "apt install gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "darwin": "brew install --cask gcc-arm-embedded",
    "any": "install the Arm GNU Toolchain or an Arm board package of the Arduino IDE",
}
_OTHER_NAMES = {
    "riscv64-unknown-elf-gcc": ("riscv32-esp-elf-gcc", "riscv32-unknown-elf-gcc", "riscv-none-elf-gcc")
}
# By the start of a program's name.
_HOW_TO_GET = {
    "avr-": _AVR,
    "arm-none-eabi-": _ARM,
    "avrdude": {"linux": "apt install avrdude", "darwin": "brew install avrdude", "any": _AVR["any"]},
    "qemu-system-arm": {
        "linux": "apt install qemu-system-arm",
        "darwin": "brew install qemu",
        "win32": "install QEMU",
    },
    "riscv": {
        "linux": "apt install gcc-riscv64-unknown-elf",
        "any": "install the ESP32 boards in the Arduino IDE, or ESP-IDF",
    },
    "xtensa-": {"any": "install the ESP32 boards in the Arduino IDE, or ESP-IDF"},
    "qemu-system-riscv": {
        "linux": "apt install qemu-system-misc",
        "darwin": "brew install qemu",
        "win32": "install QEMU",
    },
    "renode": {"any": "install Renode, for example with `conda install -c conda-forge renode-cli`"},
    "arduino-cli": {"any": "install the Arduino IDE 2, which carries it, or arduino-cli itself"},
    "simavr": {
        "linux": "apt install simavr libsimavr-dev libelf-dev",
        "darwin": "brew install osx-cross/avr/simavr",
        "win32": "use WSL, and there apt install simavr libsimavr-dev libelf-dev",
    },
}


def how_to_get(program: str) -> str:
    """What to install for a program, on this system."""
    ways = next((ways for start, ways in _HOW_TO_GET.items() if program.startswith(start)), None)
    if ways is None:
        return "install it and put it on PATH, or give its full path"
    system = sys.platform if sys.platform in ("darwin", "win32") else "linux"
    return ", or ".join(ways[key] for key in (system, "any") if key in ways)


def locate_tool(program: str) -> Path | None:
    """A program on PATH, else the newest that the Arduino IDE or ESP-IDF has installed."""
    for name in (program, *_OTHER_NAMES.get(program, ())):
        found = shutil.which(name)
        if found is None and Path(name).name == name:
            found = shutil.which(name, path=os.pathsep.join(map(str, _makers_folders())))
        if found:
            return Path(found).absolute()
    return None


def find_tool(program: str) -> Path:
    found = locate_tool(program)
    if found is None:
        raise MissingToolError(f"{program} was not found: {how_to_get(program)}")
    return found


def tool_command(program: str) -> list[str]:
    """The program's path, and for the Arduino IDE's avrdude the option that names its configuration."""
    path = find_tool(program)
    configuration = path.parent.parent / "etc" / "avrdude.conf"
    if path.stem == "avrdude" and configuration.is_file():
        return [str(path), "-C", str(configuration)]
    return [str(path)]


def run_tool(
    command: Sequence[str | Path], *, folder: Path | None = None, timeout_s: float | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a program to its end, with its messages in English. The caller judges the exit code."""
    try:
        return subprocess.run(
            [str(word) for word in command],
            cwd=folder,
            env=os.environ | {"LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=timeout_s,
        )
    except OSError as error:
        raise MissingToolError(f"cannot run {command[0]}: {error.strerror or error}") from error
    except subprocess.TimeoutExpired as error:
        raise InputError(f"{command[0]} did not finish within {timeout_s:g} s") from error


def tool_version(path: Path) -> str | None:
    """The version number that a program reports."""
    # avrdude before 7.2 has no --version, but ends its usage text with the number.
    result = run_tool(
        [path, {"avrdude": "-?", "arduino-cli": "version"}.get(path.stem, "--version")], timeout_s=20
    )
    text = re.sub(r"\([^)]*\)", "", result.stdout + result.stderr)
    found = re.search(r"version (\d+(?:\.\d+)+)", text) or re.search(r"\s(\d+(?:\.\d+)+)", text)
    return found[1] if found else None


def arduino_data_folders() -> list[Path]:
    """Where the IDE's board manager and arduino-cli keep their packages."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises for a user without a home)
    if sys.platform == "win32":
        local = Path(os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local")
        folders = [local / "Arduino15", home / "Documents" / "ArduinoData"]
    elif sys.platform == "darwin":
        folders = [home / "Library" / "Arduino15"]
    else:
        folders = [
            home / ".arduino15",
            home / "snap/arduino/current/.arduino15",
            home / ".var/app/cc.arduino.IDE2/.arduino15",
        ]
    chosen = os.environ.get("ARDUINO_DIRECTORIES_DATA")
    return [Path(chosen), *folders] if chosen else folders


def _makers_folders() -> Iterator[Path]:
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises for a user without a home)
    yield from _arduino_folders()
    espressif = Path(os.environ.get("IDF_TOOLS_PATH") or home / ".espressif")
    yield from sorted(espressif.glob("tools/*/*/*/bin"), reverse=True)
    # IDE 2 keeps arduino-cli inside its own folder.
    if sys.platform == "win32":
        roots = [os.environ.get("PROGRAMFILES"), os.environ.get("LOCALAPPDATA", "") + "/Programs"]
        ides = [
            Path(root, name, "resources") for root in roots if root for name in ("Arduino IDE", "arduino-ide")
        ]
    elif sys.platform == "darwin":
        ides = [root / "Applications/Arduino IDE.app/Contents/Resources" for root in (Path("/"), home)]
    else:
        roots = ["/opt", "/usr/local", "/usr/share", str(home)]
        ides = [ide / "resources" for root in roots for ide in Path(root).glob("arduino-ide*")]
    yield from (ide / "app/lib/backend/resources" for ide in ides)


def _arduino_folders() -> Iterator[Path]:
    for data in arduino_data_folders():
        yield from sorted(data.glob("packages/*/tools/*/*/bin"), key=_release, reverse=True)
    # IDE 1.x carries the AVR tools inside its own folder.
    if sys.platform == "win32":
        roots = [os.environ.get(name) for name in ("ProgramFiles(x86)", "ProgramFiles")]
        ides = [Path(root) / "Arduino" for root in roots if root]
    elif sys.platform == "darwin":
        ides = [Path("/Applications/Arduino.app/Contents/Java")]
    else:
        ides = [ide for root in ("/opt", "/usr/local", "/usr/share") for ide in Path(root).glob("arduino*")]
    yield from (ide / "hardware" / "tools" / "avr" / "bin" for ide in ides)


def _release(folder: Path) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", folder.parent.name)]
