"""What an installation of the Arduino IDE or of arduino-cli offers, and what its cores need."""

import shlex
import subprocess
import sys
from pathlib import Path

from motegen.device.folders import home_folder
from motegen.device.tools import (
    chosen_arduino_folders,
    find_tool,
    ide_settings_file,
    locate_tool,
)

BLUEFRUIT_CORES = ("Seeeduino:nrf52", "adafruit:nrf52")
"""Adafruit's nRF52 core and Seeed's fork of it."""


def core_of(fqbn: str) -> str:
    """VENDOR:ARCHITECTURE, as `arduino-cli core install` takes it."""
    return ":".join(fqbn.split(":")[:2])


def tools_of_core(fqbn: str) -> tuple[str, ...]:
    """The programs that the board's core calls but does not install."""
    ships_its_tools = sys.platform in ("win32", "darwin")
    return ("adafruit-nrfutil",) if core_of(fqbn) in BLUEFRUIT_CORES and not ships_its_tools else ()


def arduino_cli() -> list[str]:
    """The start of an arduino-cli command. The copy inside the IDE runs with the IDE's settings."""
    program = find_tool("arduino-cli")
    if program.parent.name == "resources" and ide_settings_file().is_file():
        return [str(program), "--config-file", str(ide_settings_file())]
    return [str(program)]


def arduino_cli_line(arguments: str) -> str:
    """A command for the user to paste. It has the full path, because the IDE's copy is not on PATH."""
    words = arduino_cli() if locate_tool("arduino-cli") else ["arduino-cli"]
    return f"{subprocess.list2cmdline(words) if sys.platform == 'win32' else shlex.join(words)} {arguments}"


def sketchbooks() -> list[Path]:
    """The folders whose `libraries` may hold the user's Arduino libraries, the likeliest first."""
    return [
        *chosen_arduino_folders("user"),
        home_folder() / "Arduino",
        home_folder() / "Documents" / "Arduino",
    ]
