"""What a test needs from the machine. Without it the test skips, or fails if MOTEGEN_NO_SKIPS is set."""

import importlib.util
import os
import shutil
from pathlib import Path

import pytest

DEBIAN_PACKAGES = {
    "arduino-builder": "arduino-builder",
    "arm-none-eabi-gcc": "gcc-arm-none-eabi",
    "avr-g++": "gcc-avr",
    "avr-gcc": "gcc-avr",
    "qemu-system-arm": "qemu-system-arm",
    "qemu-system-riscv32": "qemu-system-misc",
    "renode": "renode-cli from conda-forge",
    "riscv64-unknown-elf-gcc": "gcc-riscv64-unknown-elf",
    "simavr": "simavr and libsimavr-dev",
    "frama-c": "frama-c-base",
}


def lacking(reason):
    if os.environ.get("MOTEGEN_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_tools(*programs):
    for program in programs:
        if shutil.which(program) is None:
            lacking(f"needs {program}: install {DEBIAN_PACKAGES.get(program, program)} (`make tools`)")


def need_dask():
    if importlib.util.find_spec("distributed") is None:
        lacking("needs Dask: pip install '.[dask]'")
    return importlib.import_module("distributed")


def real_recordings(relative):
    """A path below MOTEGEN_RECORDINGS, such as data/legs or formats/hapt."""
    root = os.environ.get("MOTEGEN_RECORDINGS")
    reason = f"needs real recordings: set MOTEGEN_RECORDINGS to a folder that holds {relative}"
    if not root:
        pytest.skip(reason)  # they are not part of the repository, so a fresh clone has none
    if not (Path(root) / relative).exists():
        lacking(reason)
    return Path(root).resolve() / relative
