"""The generated C that ties the node to its sensor on a board."""

import os
import re
from pathlib import Path

from motegen.base.errors import InputError, MissingToolError
from motegen.codegen.chips import WIRE_BURST_BYTES, Chip
from motegen.codegen.sources import chip_header
from motegen.device.boards import Board
from motegen.model.sensors import find_sensor
from motegen.model.sensors.description import CONFIGURATION_FILE, Sensor, Setup

_CONFIGURATION_BYTES = 8192
_CONFIGURATION_VARIABLE = "MOTEGEN_BMI270_CONFIG"
_NATIVE_BURST_BYTES = 48
_OWN_PORTS_BURST_BYTES = 14  # all that a port of the user's has had to read at once
_PORTS_WITH_SPI = ("avr", "nrf52", "arduino")
_PORTS_WITH_INTERRUPT = ("avr", "nrf52", "stm32l0")


def sensor_files(board: Board, port: str, setup: Setup, emulated: bool) -> dict[str, str]:
    """Raises InputError if the port layer cannot serve the sensor."""
    sensor, is_users = setup.sensor, port.endswith(".c")
    if not sensor.addresses and not is_users and port not in _PORTS_WITH_SPI:
        raise InputError(f"the {sensor.name} is on SPI, which the port layer of {board.name} does not drive")
    if board.node and board.node.interrupt_pin is not None:
        if not is_users and port not in _PORTS_WITH_INTERRUPT:
            raise InputError(
                f"the port layer of {board.name} wakes by its timer alone; leave --interrupt-pin out"
            )
        if sensor.name == "mpu6050":
            raise InputError("the mpu6050 has no watermark interrupt; leave --interrupt-pin out")
    burst = (
        _OWN_PORTS_BURST_BYTES if is_users else WIRE_BURST_BYTES if port == "arduino" else _NATIVE_BURST_BYTES
    )
    files = {"har_chip.h": chip_header([Chip(setup, burst, addresses_on(board, sensor))])}
    if needs_configuration(setup):
        # The emulated chip takes any file of the right length.
        content = bytes(_CONFIGURATION_BYTES) if emulated else _bmi270_configuration()
        files["node_configuration.h"] = ",".join(map(str, content)) + "\n"
    return files


def needs_configuration(setup: Setup) -> bool:
    return CONFIGURATION_FILE in setup.sensor.registers(setup).start


def is_on_board(board: Board, sensor: Sensor) -> bool:
    return board.node is not None and sensor in map(find_sensor, board.node.sensors)


def addresses_on(board: Board, sensor: Sensor) -> tuple[int, ...]:
    """Without those of the board's own sensor on the same bus, which would pass for a loose one."""
    if board.node is None or board.node.sensor_defines or is_on_board(board, sensor):
        return sensor.addresses
    taken = {address for name in board.node.sensors for address in find_sensor(name).addresses}
    free = tuple(address for address in sensor.addresses if address not in taken)
    if sensor.addresses and not free:
        raise InputError(f"the {sensor.name} has no address that the sensor on {board.name} leaves free")
    return free


def _bmi270_configuration() -> bytes:
    """From Bosch's bmi270.c, which several Arduino libraries carry, or from a file of its bytes."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises for a user without a home)
    books = [
        Path(os.environ.get("ARDUINO_DIRECTORIES_USER") or home / "Arduino"),
        home / "Documents" / "Arduino",
    ]
    named = os.environ.get(_CONFIGURATION_VARIABLE)
    for path in (
        [Path(named)] if named else (own for book in books for own in book.glob("libraries/*/**/bmi270.c"))
    ):
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(
                f"cannot read the BMI270's configuration {path}: {error.strerror or error}"
            ) from error
        if table := re.search(rb"bmi270_config_file\[\w*\][^={;]*=\s*\{(.*?)\}", content, re.DOTALL):
            content = bytes(int(number, 16) for number in re.findall(rb"0[xX](\w\w?)\b", table[1]))
        if len(content) == _CONFIGURATION_BYTES:
            return content
        if named:
            raise InputError(
                f"{path} is neither Bosch's bmi270.c nor a file of {_CONFIGURATION_BYTES:,} bytes"
            )
    raise MissingToolError(
        "the BMI270 needs Bosch's configuration file: run `arduino-cli lib install Arduino_BMI270_BMM150`, "
        f"or set {_CONFIGURATION_VARIABLE} to the bmi270.c of Bosch's sensor API"
    )
