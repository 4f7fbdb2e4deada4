"""Host programs that embed the simavr library, compiled on first use."""

import platform
from collections.abc import Sequence
from pathlib import Path

from motegen.base.errors import MissingToolError
from motegen.codegen.host import host_compiler
from motegen.device.cache import cached_file
from motegen.device.tools import how_to_get, locate_tool, run_tool

_PREFIXES = ("/usr", "/usr/local", "/opt/homebrew")


def simavr_prefix() -> Path | None:
    """The installation that holds simavr's headers and library."""
    program = locate_tool("simavr")
    prefixes = [program.resolve().parent.parent] if program else []
    prefixes += map(Path, _PREFIXES)
    return next((prefix for prefix in prefixes if (prefix / "include/simavr/sim_avr.h").is_file()), None)


def simavr_headers() -> Path:
    prefix = simavr_prefix()
    if prefix is None:
        raise MissingToolError(f"the simavr library was not found: {how_to_get('simavr')}")
    return prefix / "include" / "simavr"


def simavr_program(name: str, files: Sequence[Path], flags: Sequence[str] = ()) -> Path:
    """The executable built from `files` (.c and .h) and libsimavr."""
    headers = simavr_headers()

    def make(target: Path) -> None:
        sources = [file for file in files if file.suffix == ".c"]
        library = [f"-I{headers}", f"-L{headers.parents[1] / 'lib'}", "-lsimavr", "-lelf"]
        result = run_tool([*host_compiler(), "-std=gnu99", "-O2", *sources, *library, *flags, "-o", target])
        if result.returncode != 0:
            raise MissingToolError(
                f"could not build the AVR emulator ({how_to_get('simavr')}):\n{result.stderr.strip()[:1500]}"
            )

    return cached_file(name, [platform.platform(), headers / "sim_avr.h", *files, *flags], make)
