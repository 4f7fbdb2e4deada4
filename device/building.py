"""Compiling and linking C sources into an image for a board."""

import re
import struct
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from elftools.common.exceptions import ELFError
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from motegen import firmware
from motegen.base.errors import CheckError, InputError, MissingToolError
from motegen.device.boards import Board
from motegen.device.tools import find_tool, locate_tool, run_tool

FIRMWARE = Path(firmware.__file__).parent
_COMMON_FLAGS = ("-std=gnu99", "-Os", "-ffunction-sections", "-fdata-sections", "-fno-common")
_AVR_REACH, _OUT_OF_REACH = 0x10000, "tables_must_end_within_64_KiB"
# On AVR these hold no program memory, though the ELF file counts them as allocated.
_OTHER_MEMORIES = (".eeprom", ".fuse", ".lock", ".signature")
_FREE_RAM = (".heap", ".stack_dummy")  # the linker scripts of Arduino cores make these fill what is left


class DoesNotFitError(CheckError):
    """The image needs more flash or RAM than the board has."""


@dataclass(frozen=True)
class Image:
    elf: Path
    hex: Path | None
    flash_bytes: int
    static_ram_bytes: int  # data and bss, without the stack


class Symbol(NamedTuple):
    name: str
    address: int
    size: int


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="motegen-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def compiler_of(board: Board) -> Path:
    """For a board that runs a sketch this is its Arduino core's compiler, if the core is installed."""
    fqbn = board.flash.fqbn if board.flash else None
    return find_tool(board.build.compiler, fqbn.partition(":")[0] if fqbn else None)


def write_sources(files: Mapping[str, str], folder: Path) -> list[Path]:
    """Write generated files into a build folder. Returns the ones to compile."""
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in files if name.endswith(".c")]


def build_image(
    board: Board,
    sources: Sequence[Path],
    folder: Path,
    *,
    flags: Sequence[str] = (),
    name: str = "image",
    with_hex: bool = True,
) -> Image:
    """Compile and link at -Os, with `folder` on the include path, into NAME.elf and NAME.hex there.

    An image that is too large for the board still links, so that `check_fit` can say by how much.
    """
    folder = folder.absolute()
    elf = folder / f"{name}.elf"
    inputs = [source.absolute() for source in sources]
    command = [*_compile_command(board, folder), *flags, *inputs, *_link_arguments(board), "-o", elf]
    result = run_tool(command, folder=folder)
    if result.returncode != 0 or not elf.is_file():
        raise _build_error(board, (result.stderr + result.stdout).replace(f"{folder}/", ""))
    check_tables_in_reach(board, elf)
    flash_bytes, ram_bytes = image_sizes(elf)
    return Image(elf, convert_image(board, elf, "hex") if with_hex else None, flash_bytes, ram_bytes)


def object_sizes(board: Board, source: Path, flags: Sequence[str] = ()) -> tuple[int, int]:
    """The flash and static RAM of one file, compiled but not linked. Its folder is on the include path."""
    target = source.with_suffix(".o")
    result = run_tool([*_compile_command(board, source.parent), *flags, "-c", source, "-o", target])
    if result.returncode != 0:
        raise _build_error(board, result.stderr + result.stdout)
    return image_sizes(target)


def _compile_command(board: Board, folder: Path) -> list[str | Path]:
    pragma = ["-include", f"{FIRMWARE}/ports/optimise_for_size.h"] if board.runs_sketch else []
    definitions = [f"-DF_CPU={board.clock_hz}UL", f"-I{folder}"]
    without_library = ["-ffreestanding"] if board.build.startup == "riscv" else []
    return [compiler_of(board), *_COMMON_FLAGS, *definitions, *board.build.flags, *pragma, *without_library]


def check_tables_in_reach(board: Board, elf: Path) -> None:
    """An AVR reads tables from its first 64 KiB, and the linker puts its constructors right after them."""
    if (
        board.is_avr
        and board.flash_bytes > _AVR_REACH
        and symbol_addresses(elf).get("__ctors_start", 0) > _AVR_REACH
    ):
        raise _build_error(board, _OUT_OF_REACH)


def convert_image(board: Board, elf: Path, kind: str) -> Path:
    """Write the image beside the ELF file as "hex" (Intel) or "bin"."""
    target = elf.with_suffix(f".{kind}")
    removed = [f"-R{section}" for section in _OTHER_MEMORIES]
    form = "ihex" if kind == "hex" else "binary"
    result = run_tool([binary_tool(board, "objcopy"), "-O", form, *removed, elf, target])
    if result.returncode != 0:
        raise InputError(f"objcopy could not write {target.name}: {result.stderr.strip()}")
    return target


def check_fit(board: Board, image: Image, stack_bytes: int = 0) -> None:
    """Refuse an image that the board cannot hold, saying by how much."""
    needs = (
        ("flash", image.flash_bytes, board.flash_bytes),
        ("RAM", image.static_ram_bytes + stack_bytes, board.ram_bytes),
    )
    excess = [
        f"it needs {used:,} bytes of {memory}, {used - limit:,} more than the {limit:,} there are"
        for memory, used, limit in needs
        if used > limit
    ]
    if excess:
        raise DoesNotFitError(
            f"the image does not fit {board.name}: {'; '.join(excess)}. `motegen fit` finds a model that does"
        )


def binary_tool(board: Board, tool: str) -> Path:
    """The objcopy, objdump or addr2line that belongs to the board's compiler."""
    compiler = compiler_of(board)
    prefix = re.sub(r"(gcc|g\+\+|clang|cc)(-[\d.]+)?(\.exe)?$", "", compiler.name, flags=re.IGNORECASE)
    targets = [
        flag.removeprefix("--target=") + "-" for flag in board.build.flags if flag.startswith("--target=")
    ]
    names = [start + tool for start in (*targets, prefix)]
    for name in names:
        if found := locate_tool(str(compiler.with_name(name))) or locate_tool(name):
            return found
    return find_tool(names[0])


def image_sizes(elf: Path) -> tuple[int, int]:
    """Bytes of flash, and of RAM without the stack."""
    flash = ram = 0
    with elf.open("rb") as stream:
        try:
            sections = list(ELFFile(stream).iter_sections())
        except ELFError as error:
            raise InputError(
                f"the compiler's output is not an ELF file ({error}); use a cross compiler"
            ) from error
        for section in sections:
            if section["sh_flags"] & SH_FLAGS.SHF_ALLOC and section.name not in _OTHER_MEMORIES + _FREE_RAM:
                flash += section["sh_size"] * (section["sh_type"] != "SHT_NOBITS")
                ram += section["sh_size"] * bool(section["sh_flags"] & SH_FLAGS.SHF_WRITE)
    return flash, ram


def symbol_addresses(elf: Path) -> dict[str, int]:
    return {symbol.name: symbol.address for symbol in read_symbols(elf)}


def read_symbols(elf: Path) -> list[Symbol]:
    """The named symbols. pyelftools' own iteration takes longer than a small model takes to compile."""
    with elf.open("rb") as stream:
        file = ELFFile(stream)
        table = file.get_section_by_name(".symtab")
        if table is None:
            raise InputError("the image has no symbols; take -s out of the board's flags")
        names = file.get_section(table["sh_link"]).data()
        order = "<" if file.little_endian else ">"
        layout = "III4x" if file.elfclass == 32 else "I4xQQ"
        return [
            Symbol(names[name : names.index(0, name)].decode(errors="replace"), address, size)
            for name, address, size in struct.iter_unpack(order + layout, table.data())
            if name
        ]


def _link_arguments(board: Board) -> Iterable[str | Path]:
    build = board.build
    script: str | Path | None = build.linker_script
    yield from build.sources
    yield "-Wl,--gc-sections"
    if build.startup in ("cortex-m", "riscv"):
        script = script or FIRMWARE / "startup" / "bare.ld"
        yield FIRMWARE / "startup" / f"{build.startup.replace('-', '_')}.c"
        yield from (["-nostartfiles"] if build.startup == "cortex-m" else ["-nostdlib", "-lgcc"])
        yield f"-Wl,--defsym=board_flash_origin={build.flash_origin:#x}"
        yield f"-Wl,--defsym=board_ram_origin={build.ram_origin:#x}"
        yield f"-Wl,--defsym=board_ram_bytes={board.ram_bytes:#x}"
    elif build.startup == "none":
        yield from ("-nostartfiles", "-Wl,--entry=main")
    elif script is None and board.is_avr:
        yield "-Wl,--defsym=__TEXT_REGION_LENGTH__=0x400000,--defsym=__DATA_REGION_LENGTH__=0xfe00"
    if script is not None:
        yield from ("-T", script)
    yield from build.link_flags


def _build_error(board: Board, output: str) -> Exception:
    if overflow := re.search(r"region .(\w+). overflowed by (\d+) bytes", output):
        return DoesNotFitError(
            f"the image does not fit {board.name}: {overflow[1]} is {overflow[2]} bytes too small"
        )
    if re.search(r"size of (array|variable) .*is too large", output):
        return DoesNotFitError(
            f"the image does not fit the address space of {board.name}: a table is too large "
            "(on an AVR, each may have 32,767 bytes)"
        )
    if _OUT_OF_REACH in output:
        return DoesNotFitError(
            f"the model's tables end beyond 64 KiB of flash, where {board.name} cannot read them; "
            "train a smaller one"
        )
    if large := re.search(r"relocation truncated to fit", output):
        return DoesNotFitError(f"the image does not fit the address space of {board.name}: {large[0]}")
    if lacking := re.search(
        r"cannot find (-lc\b|crt\w+\.o)|(avr/\w+|stdint|string)\.h: No such file", output
    ):
        return MissingToolError(
            f"{board.build.compiler} has no C library for {board.name} ({lacking[0]}): "
            "install avr-libc or libnewlib-arm-none-eabi, or check the board's flags"
        )
    shown = "\n".join(output.strip().splitlines()[:15]) or "it wrote no image and no message"
    return InputError(f"{board.build.compiler} could not build for {board.name}:\n{shown}")
