"""What an emulated board holds in flash: Intel hex files, and Arduino's bootloaders."""

from pathlib import Path

from motegen.base.errors import InputError, MissingToolError
from motegen.device.boards import Board, Emulator
from motegen.device.cache import cached_file
from motegen.device.tools import arduino_data_folders, find_tool, run_tool

_DATA, _END, _SEGMENT, _LINEAR = 0, 1, 2, 4
# By bootloader, chip and clock.
_STOCK = {
    ("atmegaboot", "atmega328p", 16_000_000): "atmega/ATmegaBOOT_168_atmega328.hex",
    ("atmegaboot", "atmega328p", 8_000_000): "atmega/ATmegaBOOT_168_atmega328_pro_8MHz.hex",
    ("stk500v2", "atmega2560", 16_000_000): "stk500v2/stk500boot_v2_mega2560.hex",
}
_OPTIBOOT_FLAGS = (
    "-mmcu=atmega328p -Os -fno-inline-small-functions -fno-split-wide-types -mrelax -DLED_START_FLASHES=0 "
    "-Wl,--section-start=.text=0x7e00,--section-start=.version=0x7ffe -nostartfiles -nostdlib"
)


def parse_hex(text: str) -> dict[int, bytes]:
    """The data by address. Raises ValueError if a record is damaged or the end is missing."""
    blocks: dict[int, bytes] = {}
    base = 0
    for line in text.split():
        record = bytes.fromhex(line.removeprefix(":"))
        if len(record) < 5 or len(record) != record[0] + 5 or sum(record) % 256:
            raise ValueError("a record is damaged")
        kind, data = record[3], record[4:-1]
        if kind == _END:
            return blocks
        if kind == _DATA:
            blocks[base + int.from_bytes(record[1:3])] = data
        elif kind in (_SEGMENT, _LINEAR):
            base = int.from_bytes(data) << (4 if kind == _SEGMENT else 16)
    raise ValueError("it has no end record")


def flash_contents(blocks: dict[int, bytes], origin: int = 0) -> bytes:
    blocks = {address - origin: data for address, data in blocks.items()}
    contents = bytearray(b"\xff" * max((address + len(data) for address, data in blocks.items()), default=2))
    for address, data in blocks.items():
        contents[address : address + len(data)] = data
    return bytes(contents)


def bootloader_blocks(board: Board, emulator: Emulator) -> dict[int, bytes]:
    if emulator.bootloader is None:
        return {}
    if (emulator.bootloader, emulator.machine) == ("optiboot", "atmega328p"):
        path = _built_optiboot(board)
    elif stock := _STOCK.get((emulator.bootloader, emulator.machine, board.clock_hz)):
        path = _arduino_file(stock)
    else:
        raise InputError(
            f"there is no {emulator.bootloader} for an {emulator.machine} at {board.clock_hz / 1e6:g} MHz; "
            "leave `bootloader` out of the board file, and give `motegen sim` the --model"
        )
    return parse_hex(path.read_text(encoding="ascii"))


def _arduino_file(relative: str) -> Path:
    cores = [Path("/usr/share/arduino/hardware/arduino/avr")]
    for data in arduino_data_folders():
        cores += sorted(data.glob("packages/arduino/hardware/avr/*"), reverse=True)
    for core in cores:
        if (path := core / "bootloaders" / relative).is_file():
            return path
    raise MissingToolError("Arduino's bootloaders were not found: apt install arduino-core-avr")


def _built_optiboot(board: Board) -> Path:
    """Compile optiboot, because Debian's prebuilt one is 532 bytes and runs past the end of flash."""
    source, compiler = _arduino_file("optiboot/optiboot.c"), find_tool("avr-gcc")
    baud = board.flash.baud if board.flash else 115_200
    flags = [*_OPTIBOOT_FLAGS.split(), f"-DF_CPU={board.clock_hz}L", f"-DBAUD_RATE={baud}"]

    def make(target: Path) -> None:
        elf = target.with_suffix(".elf")
        commands: list[list[str | Path]] = [
            [compiler, *flags, source, "-o", elf],
            [find_tool("avr-objcopy"), "-j.text", "-j.version", "-Oihex", elf, target],
        ]
        try:
            for command in commands:
                if (result := run_tool(command)).returncode != 0:
                    raise MissingToolError(f"could not build optiboot: {result.stderr.strip()[:500]}")
        finally:
            elf.unlink(missing_ok=True)

    return cached_file("optiboot.hex", [source, str(compiler), *flags], make)
