"""An nRF52840 or an STM32L0 on Renode, with a sensor, behind a pseudo-terminal."""

import os
import re
import select
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from motegen.base.errors import InputError, MissingToolError
from motegen.codegen.host import host_compiler
from motegen.device.boards import Board, Emulator
from motegen.device.building import scratch_folder
from motegen.device.cache import cached_file
from motegen.device.emulation.drive import Blocks, image_blocks, probe_drive
from motegen.device.emulation.guard import guarded
from motegen.device.emulation.images import flash_contents
from motegen.device.emulation.sensor import SENSOR_SOURCES, Counters, ModelledSensor
from motegen.device.tools import find_tool, run_tool

_PATIENCE_S = 120.0  # it starts in seconds, but in a minute on a loaded computer


class _Chip(NamedTuple):
    uart: str
    i2c: str
    spi: str
    ports: tuple[str, ...]
    """Renode's names of the GPIO ports. Pin numbers count 32 for each."""
    changes: str
    """Added to Renode's description of the chip."""
    dropped: tuple[str, ...] = ()
    """The peripherals of that description that `changes` replaces."""
    models: tuple[str, ...] = ()
    """The C# files of motegen's peripherals that `changes` uses."""
    select_pin: int | None = None
    """Of SPI, where the port layer fixes it."""


_NRF52840_CHANGES = """\
uart0:
    easyDMA: false
twim0: I2C.MotegenTwim @ sysbus 0x40003000
    -> nvic@3
spim1: SPI.NRF52840_SPI @ sysbus 0x40004000
    easyDMA: true
    -> nvic@4
nvmc: MTD.MotegenNvmc @ sysbus 0x4001E000
"""
_STM32L071_CHANGES = """\
lptim1:
    frequency: 32768
spi1:
    DMARecieve -> dma1@2
i2c1Dma: I2C.MotegenDmaRequest @ sysbus
    i2c: i2c1
    Request -> dma1@3
    init:
        Watch
"""
_CHIPS = {
    "nrf52840": _Chip(
        "uart0",
        "twim0",
        "spim1",
        ("gpio0", "gpio1"),
        _NRF52840_CHANGES,
        dropped=("twi0", "twi1"),
        models=("renode_twim.cs", "renode_nvmc.cs"),
    ),
    "stm32l071": _Chip(
        "usart2",
        "i2c1",
        "spi1",
        ("gpioPortA", "gpioPortB"),
        _STM32L071_CHANGES,
        models=("renode_i2c_dma.cs",),
        select_pin=38,
    ),
}


class RenodeBoard:
    def __init__(self, board: Board, chip: _Chip, process: subprocess.Popen[bytes], folder: Path) -> None:
        self._board, self._chip, self._process, self._folder = board, chip, process, folder
        self._lock, self._said, self._asked = threading.RLock(), "", 0
        self._is_attached = self._is_flashed = False
        self.port = ""
        self.sensor = f"{chip.i2c}.accel"
        """The sensor's name in Renode's monitor."""
        self.drive: Path | None = None

    def is_running(self) -> bool:
        return self._process.poll() is None

    def last_words(self) -> str:
        return " ".join(self._said.split())[-400:] or "it gave no message"

    def command(self, *lines: str) -> str:
        """The monitor's answer to commands. The error for a made-up last command marks its end."""
        assert self._process.stdin is not None and self._process.stdout is not None
        with self._lock:
            self._asked, self._said = self._asked + 1, ""
            with suppress(BrokenPipeError):
                self._process.stdin.write(
                    "".join(f"{line}\n" for line in (*lines, f"done_{self._asked}_")).encode()
                )
            deadline = time.monotonic() + _PATIENCE_S
            while f"device: done_{self._asked}_" not in self._said:
                ready = select.select([self._process.stdout], [], [], max(0, deadline - time.monotonic()))[0]
                if not (more := ready and self._process.stdout.read(65536)):
                    raise InputError(f"Renode has stopped: {self.last_words()}")
                self._said += re.sub(r"\x1b\[[\d;]*\w", "", more.decode(errors="replace"))
            if error := re.search(r"There was an error.*", self._said, re.DOTALL):
                raise InputError(
                    f"Renode could not run {self._board.name}: {' '.join(error[0].split())[:400]}"
                )
            return self._said

    def attach_host(self) -> None:
        """From now on it runs in real time, behind its port."""
        link = self._folder / "port"
        self.command(
            f'emulation CreateUartPtyTerminal "port" "{link}" true',
            f"connector Connect sysbus.{self._chip.uart} port",
        )
        self.port, self._is_attached = os.path.realpath(link), True

    def program(self, blocks: Blocks) -> None:
        with self._lock:
            (self._folder / "flash.bin").write_bytes(flash_contents(blocks, self._board.build.flash_origin))
            self._is_flashed = True
            self.reset()

    def reset(self) -> None:
        if not self._is_flashed:
            return
        origin, receive_pin = self._board.build.flash_origin, _pin(self._board, "NODE_RX_PIN")
        lines = [
            "pause",
            "machine Reset",
            f"sysbus LoadBinary @{self._folder / 'flash.bin'} {origin}",
            "cpu ClearTranslationCache",
            f"cpu VectorTableOffset {origin}",
        ]
        if self._is_attached and receive_pin is not None:  # a host holds the line high
            lines.append(f"{self._chip.ports[receive_pin // 32]} OnGPIO {receive_pin % 32} true")
        self.command(*lines, *["start"] * self._is_attached)

    def run_for(self, seconds: float) -> Counters:
        """Without a host, as fast as the computer can. A wake-up is a poll of the sensor."""
        self.command("emulation SetGlobalAdvanceImmediately true", f'emulation RunFor "{seconds}"')
        return self.counters()

    def counters(self) -> Counters:
        instructions = re.findall(r"0x[0-9A-Fa-f]+", self.command("cpu ExecutedInstructions"))[-1]
        counts = re.findall(r"(\d+) (\d+) (\d+)", self.command(f"{self.sensor} Counters"))[-1]
        return Counters(int(counts[0]) / 1e6, int(instructions, 16), 0, int(counts[1]), int(counts[2]))


@contextmanager
def renode_board(
    board: Board,
    emulator: Emulator,
    image: Path | None,
    sensor: ModelledSensor | str | None,
    with_host: bool = True,
) -> Iterator[RenodeBoard]:
    """A `sensor` that is text names one of Renode's own models, with its address: "Sensors.ADXL345 0x53"."""
    if emulator.machine not in _CHIPS:
        raise InputError(f"motegen runs {' and '.join(_CHIPS)} on Renode, not {emulator.machine!r}")
    chip, program = _CHIPS[emulator.machine], find_tool("renode").resolve()
    with scratch_folder() as folder:
        models = list(map(_source, chip.models))
        platform = _renodes_platform(program, emulator.machine, chip.dropped)
        (folder / "chip.repl").write_text(platform, encoding="utf-8")
        added = f'using "{folder / "chip.repl"}"\n{chip.changes}'
        if isinstance(sensor, ModelledSensor):
            models.append(_source("renode_sensor.cs").replace('"LIBRARY"', f'"{_sensor_library()}"'))
            added += _sensor_entry(board, chip, sensor, folder)
        elif sensor:
            added += "accel: {} @ {i2c} {}\n".format(*sensor.split(), i2c=chip.i2c)
        lines = ["logLevel 3", "mach create"]
        if models:
            (folder / "models.cs").write_text("".join(models), encoding="utf-8")
            lines.insert(0, f"include @{folder / 'models.cs'}")
        (folder / "board.repl").write_text(added, encoding="utf-8")
        lines += [
            f"machine LoadPlatformDescription @{folder / 'board.repl'}",
            'emulation SetGlobalQuantum "0.001"',
        ]
        lines.append(f"cpu PerformanceInMips {max(1, round(board.clock_hz / 1.5e6))}")
        command = [str(program), "--disable-gui", "--console", "--plain", "--config", str(folder / "config")]
        with guarded(
            command,
            folder,
            (subprocess.PIPE, subprocess.PIPE, subprocess.STDOUT),
            _environment(program, folder),
        ) as process:
            emulated = RenodeBoard(board, chip, process, folder)
            if isinstance(sensor, ModelledSensor) and not sensor.address:
                emulated.sensor = f"{chip.spi}.accel"
            emulated.command(*lines)
            if with_host:
                emulated.attach_host()
            if image:
                emulated.program(image_blocks(board, image.read_bytes(), is_hex=True))
            if not with_host:
                yield emulated
                return
            with probe_drive(board, emulated.port, emulated.program) as emulated.drive:
                yield emulated


def _pin(board: Board, name: str) -> int | None:
    defines = dict(text.split("=") for text in (board.node.defines if board.node else ()))
    return int(defines[name]) if defines.get(name, "").isdigit() else None


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="ascii")


def _renodes_platform(program: Path, machine: str, dropped: tuple[str, ...]) -> str:
    """Renode's description of the chip, without those peripherals and the file that it would download."""
    for root in (program.parent.parent / "share" / "renode-cli", program.parent, Path("/opt/renode")):
        with suppress(OSError):
            text = (root / "platforms" / "cpus" / f"{machine}.repl").read_text(encoding="utf-8")
            for name in dropped:
                text = re.sub(rf"^{name}:.*\n( .*\n)*", "", text, flags=re.MULTILINE)
            return re.sub(r"^.*ApplySVD.*\n", "", text, flags=re.MULTILINE)
    raise MissingToolError(f"Renode's platforms/cpus/{machine}.repl was not found near {program}")


def _sensor_entry(board: Board, chip: _Chip, sensor: ModelledSensor, folder: Path) -> str:
    """The sensor is wired to each bus that it has, so that any image finds it."""
    name, address, identity, _, _ = sensor.arguments(folder)
    pin = board.node.interrupt_pin if board.node else None
    select_pin = chip.select_pin or _pin(board, "NODE_SELECT_PIN")
    buses = [f"{chip.i2c} {address}"] * bool(sensor.address) + [chip.spi] * (select_pin is not None)
    if not buses:
        raise InputError(f"the {sensor.name} is on SPI, and {board.name} defines no NODE_SELECT_PIN")
    lines = [
        f"accel: Sensors.MotegenSensor @ {{ {'; '.join(buses)} }}",
        f'    name: "{name}"; address: {address}; identity: {identity}; folder: "{folder}"',
        f"    millihertz: {round(1000 * sensor.rate_hz)}; interrupts: {str(pin is not None).lower()}",
        f"    inverted: {str(bool(board.emulator and board.emulator.inverted_pin == pin)).lower()}",
    ]
    if pin is not None:
        lines.append(f"    Interrupt -> {chip.ports[pin // 32 % len(chip.ports)]}@{pin % 32}")
    if select_pin is not None:
        lines += [f"{chip.ports[select_pin // 32]}:", f"    {select_pin % 32} -> accel@0"]
    return "\n".join(lines) + "\n"


def _sensor_library() -> Path:
    def make(target: Path) -> None:
        sources = [file for file in SENSOR_SOURCES if file.suffix == ".c"]
        result = run_tool(
            [
                *host_compiler(),
                "-std=gnu99",
                "-O2",
                "-shared",
                "-fPIC",
                "-Wl,-Bsymbolic",
                *sources,
                "-lm",
                "-o",
                target,
            ]
        )
        if result.returncode != 0:
            raise MissingToolError(f"could not build the emulated sensor:\n{result.stderr.strip()[:1500]}")

    return cached_file("sensor.so", SENSOR_SOURCES, make)


def _environment(program: Path, folder: Path) -> dict[str, str]:
    """Conda's build needs what activating its environment would set. Its files go into `folder`."""
    prefix, environment = (
        program.parent.parent,
        os.environ | {"XDG_CONFIG_HOME": str(folder), "TMPDIR": str(folder)},
    )
    if (prefix / "lib" / "dotnet").is_dir():
        environment |= {
            "CONDA_PREFIX": str(prefix),
            "DOTNET_ROOT": str(prefix / "lib" / "dotnet"),
            "LD_LIBRARY_PATH": str(prefix / "lib"),
        }
    return environment
