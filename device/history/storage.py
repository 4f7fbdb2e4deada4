"""Where a board keeps its history, how long that lasts, and what it costs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from motegen.base.errors import InputError
from motegen.device.arduino_ide import core_of
from motegen.device.boards import Board
from motegen.model.bundle.bundle import Bundle, Deployable
from motegen.model.bundle.outputs import Output, outputs_of
from motegen.model.stages.classifiers.novelty import Novelty

_EPOCHS_S = (60, 120, 300, 600, 1200, 1800, 3600)
_SHORTEST_HISTORY_S = 12 * 3600  # the default epoch is the shortest with which the history holds this much
_MOST_EPOCH_SAMPLES = 2**18 - 1  # as in har_history.c
_START_BYTES = 28
_TYPICAL_LABELS = 3  # in an epoch
_TALLY_BYTES, _MOST_TALLIES = 4, 11
_YEAR_S = 365.25 * 86400
_EEPROM_BYTES = {"atmega168": 512, "atmega328": 1024, "atmega32u4": 1024, "atmega644": 2048}
_EEPROM_BYTES |= {"atmega128": 4096, "atmega256": 4096}


@dataclass(frozen=True)
class Memory:
    """A kind of non-volatile memory, by its maker's datasheet."""

    source: str | None
    """Its C file in firmware/storage, or None if the port layer has the two functions."""
    page_bytes: int
    unit_bytes: int
    """What it writes at once."""
    cycles: int
    """How often a page can be erased."""
    write_s: float
    """For each unit."""
    erase_s: float = 0.0


_AVR_EEPROM = Memory("avr_eeprom.c", 128, 1, 100_000, 3.4e-3)
_NRF51_FLASH = Memory("nrf_flash.c", 1024, 4, 20_000, 46e-6, 22e-3)
_NRF52_FLASH = Memory("nrf_flash.c", 4096, 4, 10_000, 41e-6, 85e-3)
_RP2040_FLASH = Memory("rp2040_flash.cpp", 4096, 1, 100_000, 25e-6, 45e-3)
_ESP32_FLASH = Memory("esp32_flash.cpp", 4096, 4, 100_000, 40e-6, 45e-3)
_STM32L0_EEPROM = Memory("stm32l0_eeprom.c", 512, 4, 100_000, 6.4e-3)
_FLASH_PAGES = 32
_STM32L0_EEPROM_ORIGIN = 0x0808_0000
_FLASH_OF_CORE = {"esp32:esp32": _ESP32_FLASH, "rp2040:rp2040": _RP2040_FLASH}
# A sketch's flash, by the cores' linker scripts. Around it lie bootloaders and file systems.
_NRF52_SKETCH_FLASH = {
    r"Seeeduino:nrf52:xiaonRF52840\w*": (0x27000, 0xED000),
    r"adafruit:nrf52:(\w*52840\w*|mdbt50qrx|pca10056|particle_xenon)": (0x26000, 0xED000),
    r"adafruit:nrf52:(feather52832|pca10100)": (0x27000, 0x6D000),
    r"arduino:mbed_nano:nano33ble": (0x10000, 0x100000),
}


@dataclass(frozen=True)
class Storage:
    memory: Memory
    origin: int | None
    """None if the driver finds the place when the node starts."""
    pages: int
    image_limit_bytes: int | None = None
    """What is left for the image, if the history lies in the same flash."""
    epoch_s: int = 0
    outputs: Sequence[Output] = ()

    @property
    def size_bytes(self) -> int:
        return self.pages * self.memory.page_bytes

    @property
    def lasts_s(self) -> int:
        """How far back it reaches, with three activities in each epoch and no events."""
        return lasting_s(self.pages, self.memory.page_bytes, self.epoch_s, self.outputs)

    @property
    def wears_out_years(self) -> float:
        return self.memory.cycles * self.lasts_s * self.pages / (self.pages - 1) / _YEAR_S

    @property
    def busy_share(self) -> float:
        """The share of the time in which the processor waits for the memory."""
        page_s = self.memory.erase_s + self.memory.write_s * self.memory.page_bytes / self.memory.unit_bytes
        return page_s * (self.pages - 1) / self.lasts_s

    def settings(self) -> dict[str, object]:
        """For node_config.h."""
        place: dict[str, object] = {"NODE_HISTORY_IS_PLACED_BY_PORT": 1}
        if self.origin is not None:
            place = {"NODE_HISTORY_ORIGIN": f"{self.origin:#x}UL"}
        return place | {
            "NODE_HISTORY_PAGES": self.pages,
            "NODE_HISTORY_PAGE_BYTES": self.memory.page_bytes,
            "NODE_HISTORY_UNIT_BYTES": self.memory.unit_bytes,
            "NODE_HISTORY_EPOCH_S": self.epoch_s,
        }


def lasting_s(pages: int, page_bytes: int, epoch_s: float, outputs: Sequence[Output] = ()) -> int:
    """One page does not count, because it is erased as a whole when the ring is full."""
    labels_of_count = _TYPICAL_LABELS if any(output.splits_counts for output in outputs) else 1
    by_role = {"labels": _TYPICAL_LABELS, "events": 0, "counts": labels_of_count}
    tallies = max(_TYPICAL_LABELS, sum(by_role[output.role] for output in outputs))
    epoch_bytes = _TALLY_BYTES * tallies + 4 * math.ceil(tallies / _MOST_TALLIES)  # each record's frame
    return round((pages - 1) * max(1, (page_bytes - _START_BYTES) // epoch_bytes) * epoch_s)


def storage_of(board: Board, model: Deployable | None = None) -> Storage | None:
    """The board's history with the default epoch, or None if it has no memory that motegen can write.

    On an AVR, the model's enrolment store takes its share of the EEPROM first.
    """
    models = [member.model for member in model.members] if isinstance(model, Bundle) else [model]
    stages = [stage for each in models if each for stage in each.stages]
    room = _room(
        board, sum(stage.layout.bytes for stage in stages if isinstance(stage, Novelty) and stage.slots)
    )
    if room is None or room.pages < 2:
        return None
    room = replace(room, outputs=outputs_of(model) if model else ())
    fitting = (s for s in _EPOCHS_S if replace(room, epoch_s=s).lasts_s >= _SHORTEST_HISTORY_S)
    return replace(room, epoch_s=next(fitting, _EPOCHS_S[-1]))


def with_epoch(storage: Storage, epoch_s: int | None, rate_hz: float) -> Storage:
    longest_s = min(_EPOCHS_S[-1], math.floor(_MOST_EPOCH_SAMPLES / rate_hz))
    if epoch_s is None:
        return replace(storage, epoch_s=min(storage.epoch_s, longest_s))
    if not (1 <= epoch_s <= longest_s and epoch_s * rate_hz >= 1):
        raise InputError(f"--epoch must be {math.ceil(1 / rate_hz)} to {longest_s} seconds, not {epoch_s}")
    chosen = replace(storage, epoch_s=epoch_s)
    if chosen.wears_out_years < 1:
        least_s = math.ceil(epoch_s / chosen.wears_out_years)
        raise InputError(
            f"--epoch {epoch_s} would wear this memory out within a year; give at least {least_s}"
        )
    return chosen


def _room(board: Board, enrolment_bytes: int) -> Storage | None:
    if board.node is None:
        return None
    defines = dict(text.split("=") for text in board.node.defines)
    if "NODE_HISTORY_PAGES" in defines:
        return _users_room(board, defines)
    port, fqbn = board.node.port, (board.flash and board.flash.fqbn) or ""
    if board.is_avr and port in ("avr", "arduino"):
        chip = next(flag for flag in board.build.flags if flag.startswith("-mmcu=")).removeprefix("-mmcu=")
        size = next((size for start, size in _EEPROM_BYTES.items() if chip.startswith(start)), 0)
        pages = (size - enrolment_bytes) // _AVR_EEPROM.page_bytes
        return Storage(_AVR_EEPROM, size - pages * _AVR_EEPROM.page_bytes, pages)
    if port in ("nrf51", "nrf52"):
        start = board.build.flash_origin
        return _top_of_flash(
            _NRF51_FLASH if port == "nrf51" else _NRF52_FLASH, start, start + board.flash_bytes
        )
    if port == "stm32l0" and board.flash_bytes >= 192 * 1024:  # every part of that size has 6 KiB of EEPROM
        return Storage(_STM32L0_EEPROM, _STM32L0_EEPROM_ORIGIN, 6144 // _STM32L0_EEPROM.page_bytes)
    if memory := _FLASH_OF_CORE.get(core_of(fqbn)):
        return Storage(memory, None, _FLASH_PAGES)
    known = (
        bounds for pattern, bounds in _NRF52_SKETCH_FLASH.items() if re.fullmatch(f"{pattern}(:.*)?", fqbn)
    )
    return next((_top_of_flash(_NRF52_FLASH, *bounds) for bounds in known), None)


def _top_of_flash(memory: Memory, start: int, end: int) -> Storage:
    pages = min(_FLASH_PAGES, (end - start) // 4 // memory.page_bytes)
    origin = (end // memory.page_bytes - pages) * memory.page_bytes
    return Storage(memory, origin, pages, origin - start)


def _users_room(board: Board, defines: dict[str, str]) -> Storage:
    """Storage in a user's own port layer. Its wear is taken to be that of a usual flash."""
    pages, page_bytes, unit_bytes = (
        int(text) if (text := defines.get(f"NODE_HISTORY_{name}", default)).isdecimal() else -1
        for name, default in (("PAGES", ""), ("PAGE_BYTES", "4096"), ("UNIT_BYTES", "4"))
    )
    if not (0 <= pages < 2**15 and unit_bytes in (1, 2, 4, 8, 16) and page_bytes in range(128, 2**16, 16)):
        raise InputError(
            f"{board.name} needs decimal numbers in NODE_HISTORY_PAGES, NODE_HISTORY_UNIT_BYTES "
            "(1, 2, 4, 8 or 16) and NODE_HISTORY_PAGE_BYTES (a multiple of 16, from 128 to 65520)"
        )
    return Storage(Memory(None, page_bytes, unit_bytes, 10_000, _NRF52_FLASH.write_s), 0, pages)
