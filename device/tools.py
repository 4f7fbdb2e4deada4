"""Finding and running compilers, flashers and emulators."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml

from motegen.base.errors import InputError, MissingToolError
from motegen.device.folders import home_folder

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
# avrdude before 7.2 has no --version, but ends its usage text with the number.
_VERSION_OPTIONS = {"avrdude": "-?", "arduino-cli": "version", "adafruit-nrfutil": "version"}
# Installation advice, by the start of a program's name and then by operating system.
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
    "arduino-cli": {
        "linux": "if your Arduino IDE 2 is an AppImage, unpack the copy inside it with "
        "`./arduino-ide_*.AppImage --appimage-extract && mv squashfs-root ~/arduino-ide`",
        "any": "install the Arduino IDE 2, which includes it, or arduino-cli itself",
    },
    "adafruit-nrfutil": {"any": "run `pip install adafruit-nrfutil`; the board's Arduino core calls it"},
    "nrfutil": {
        "any": "install Nordic's nRF Util (not the old package on PyPI) and SEGGER's J-Link software, "
        "then run `nrfutil install device`"
    },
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


def locate_tool(program: str, vendor: str | None = None) -> Path | None:
    """Look for a program on PATH, and then among the tools of pip, the Arduino IDE and ESP-IDF.

    `vendor` names an Arduino board package. If that package has the program, its copy comes first.
    """
    names = (program, *_OTHER_NAMES.get(program, ()))
    in_package = (_which(name, _package_folders(vendor)) for name in names if vendor)
    elsewhere = (shutil.which(name) or _which(name, _installers_folders()) for name in names)
    found = next(filter(None, in_package), None) or next(filter(None, elsewhere), None)
    return Path(found).absolute() if found else None


def find_tool(program: str, vendor: str | None = None) -> Path:
    """Like `locate_tool`, but raises MissingToolError with advice on how to get the program."""
    found = locate_tool(program, vendor)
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


def tool_environment(needed: Sequence[Path] = ()) -> dict[str, str]:
    """The environment for a tool: English messages, and the programs in `needed` on PATH.

    The locale is UTF-8 because flashers that are written in Python abort in an ASCII one.
    """
    locale = "en_US.UTF-8" if sys.platform == "darwin" else "C.UTF-8"
    folders = [os.environ.get("PATH", os.defpath), *(str(program.parent) for program in needed)]
    return os.environ | {"LC_ALL": locale, "LANGUAGE": "en", "PATH": os.pathsep.join(folders)}


def run_tool(
    command: Sequence[str | Path],
    *,
    folder: Path | None = None,
    timeout_s: float | None = None,
    needed: Sequence[Path] = (),
) -> subprocess.CompletedProcess[str]:
    """Run a program to its end, with its messages in English. The caller judges the exit code."""
    try:
        return subprocess.run(
            [str(word) for word in command],
            cwd=folder,
            env=tool_environment(needed),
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
    result = run_tool([path, _VERSION_OPTIONS.get(path.stem, "--version")], timeout_s=20)
    text = re.sub(r"\([^)]*\)", "", result.stdout + result.stderr)
    found = re.search(r"version (\d+(?:\.\d+)+)", text) or re.search(r"\s(\d+(?:\.\d+)+)", text)
    return found[1] if found else None


def ide_settings_file() -> Path:
    """The Arduino IDE 2 keeps its settings apart from those of a stand-alone arduino-cli."""
    return home_folder() / ".arduinoIDE" / "arduino-cli.yaml"


def chosen_arduino_folders(kind: str) -> list[Path]:
    """The folders that the environment and the IDE's settings name for "data" or "user" (the sketchbook)."""
    try:
        in_ide = str(yaml.safe_load(ide_settings_file().read_bytes())["directories"][kind] or "")
    except (OSError, yaml.YAMLError, LookupError, TypeError):
        in_ide = ""
    return [Path(name) for name in (os.environ.get(f"ARDUINO_DIRECTORIES_{kind.upper()}"), in_ide) if name]


def arduino_data_folders() -> list[Path]:
    """Where the IDE's board manager and arduino-cli keep their packages."""
    home = home_folder()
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
    return [*chosen_arduino_folders("data"), *folders]


def _which(name: str, folders: Iterator[Path]) -> str | None:
    return shutil.which(name, path=os.pathsep.join(map(str, folders)))


def _package_folders(vendor: str) -> Iterator[Path]:
    """The tool folders of an Arduino board package, or with "*" of all packages, newest first."""
    for data in arduino_data_folders():
        yield from sorted(data.glob(f"packages/{vendor}/tools/*/*/bin"), key=_release, reverse=True)


def _installers_folders() -> Iterator[Path]:
    home = home_folder()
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
    yield from (Path(sysconfig.get_path("scripts")), home / ".local" / "bin")  # where pip puts programs


def _arduino_folders() -> Iterator[Path]:
    yield from _package_folders("*")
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
