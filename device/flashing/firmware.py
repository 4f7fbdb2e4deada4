"""Building the node's image, with as many optional features as fit the board."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.codegen.sources import render
from motegen.device.arduino_ide import BLUEFRUIT_CORES, core_of
from motegen.device.boards import Board
from motegen.device.building import (
    FIRMWARE,
    DoesNotFitError,
    Image,
    build_image,
    check_fit,
    scratch_folder,
    write_sources,
)
from motegen.device.flashing.arduino import build_sketch
from motegen.device.flashing.bluetooth import Bluetooth
from motegen.device.flashing.ram import stack_flags
from motegen.device.flashing.sensing import Sensing, sensing_for_recorder
from motegen.device.flashing.sensor_files import needs_configuration, sensor_files, sensor_settings
from motegen.device.footprint.measure import measure_footprint
from motegen.device.history.storage import Storage, storage_of, with_epoch
from motegen.device.link.messages import DEFAULT_BAUD
from motegen.device.link.outputs import output_text
from motegen.device.link.ports import check_baud
from motegen.device.stand_ins import on_machine
from motegen.device.tools import locate_tool
from motegen.device.wiring import is_on_board
from motegen.model.bundle.bundle import Deployable
from motegen.model.bundle.outputs import Output, outputs_of
from motegen.model.sensors import SENSORS, Sensor

_NAME_BYTES = 44  # a reply's payload
_BOARD_BYTES = 20
_SKETCH_BACKLOG_BYTES = 63  # what the Serial of every core holds
_FOLDERS = ("node", "protocol", "sensors", "ports", "history", "storage")
_HISTORY_STACK_BYTES, _OUTBOX_STACK_BYTES = 128, 48
_LEAST_OUTBOX_BYTES, _MOST_OUTBOX_BYTES = 512, 64 * 1024
_SAFE_OUTBOX_BYTES = 16 * 1024  # fits the smallest chip that Bluefruit runs on
_BLUEFRUIT_STACK_BYTES = 4096  # of the task that runs a sketch's loop


@dataclass(frozen=True)
class Firmware:
    image: Image
    stack_bytes: int
    """Reserved for the model, the node's own calls and an interrupt."""
    traces_stages: bool
    image_id: int
    """A random number that the running image reports, which proves that an upload took effect."""
    history: Storage | None

    @property
    def ram_bytes(self) -> int:
        return self.image.static_ram_bytes + self.stack_bytes


@dataclass(frozen=True)
class _Tier:
    trace_build: bool
    """A second copy of the model, which reports the values of every stage."""
    window: int
    backlog_bytes: int
    has_extras: bool = True
    """Whether it has the history, or as a recorder the outbox."""


_FULL, _UNTRACED, _LEAN = _Tier(True, 4, 255), _Tier(False, 4, 255), _Tier(False, 1, 127)
_BARE = _Tier(False, 1, 127, has_extras=False)


@dataclass(frozen=True)
class _NodeSpec:
    board: Board
    port_layer: str
    emulated: bool
    baud: int
    sensing: Sensing | None
    bluetooth: Bluetooth | None = None
    model_sources: Sequence[Path] = ()
    labels: Sequence[str] = ()
    channels: int = 0
    model_stack_bytes: int = 0
    history: Storage | None = None
    outputs: Sequence[Output] = (Output("", "labels", 0),)
    image_id: int = field(default_factory=lambda: secrets.randbits(31) | 0x8000_0000)


def node_baud(board: Board | None, baud: int | None = None) -> int:
    if baud is not None:
        return check_baud(baud)
    return board.node.baud if board and board.node else DEFAULT_BAUD


def build_node(
    board: Board,
    model: Deployable | None,
    sensing: Sensing | None,
    folder: Path,
    *,
    baud: int | None = None,
    emulated: bool = False,
    code: Mapping[str, str] | None = None,
    history: bool = True,
    epoch_s: int | None = None,
    bluetooth: Bluetooth | None = None,
) -> Firmware:
    """Build the node. Without a model it is a recorder. `code` replaces the model's har.h and har.c.

    Raises DoesNotFitError, saying by how much, if even the leanest image is too large.
    """
    port_layer = _port_layer(board, emulated)
    if emulated and board.emulator and board.emulator.port:
        board = on_machine(board, board.emulator)
    basics = board, port_layer, emulated, node_baud(board, baud), sensing, bluetooth
    if model is None:
        return _build_first_that_fits(_NodeSpec(*basics), [_LEAN, _BARE], folder)
    code = code or render(model)
    # A sketch is built by its core's own compiler, which need not be the one that the board's file names.
    measurable = port_layer != "arduino" or (board.build.flags and locate_tool(board.build.compiler))
    stack_bytes = measure_footprint(code, board).stack_bytes if measurable else 0
    is_on_its_chip = board.node is not None and port_layer == board.node.port
    storage = _history_storage(board, model, history and bool(sensing) and is_on_its_chip, epoch_s)
    spec = _NodeSpec(
        *basics,
        write_sources(code, folder),
        model.labels,
        len(model.input.channels),
        stack_bytes,
        storage,
        outputs_of(model),
    )
    may_drop_history = storage is not None and epoch_s is None
    firmware = _build_first_that_fits(spec, [_FULL, _UNTRACED, _LEAN, *[_BARE] * may_drop_history], folder)
    if storage and not firmware.history:
        log.warning("%s has no room for a history beside this model, so the node keeps none", board.name)
    if not firmware.traces_stages:
        log.warning(
            "%s has no room for a traced copy of the model: `verify --port` sees labels only", board.name
        )
    return firmware


def _history_storage(board: Board, model: Deployable, is_wanted: bool, epoch_s: int | None) -> Storage | None:
    storage = storage_of(board, model) if is_wanted else None
    if storage is None and epoch_s is not None:
        raise InputError(
            "--epoch is for the history, and this node keeps none: that needs a sensor, and room in a "
            "memory that motegen can write (docs/history.md)"
        )
    if storage is None and is_wanted and node_defines(board, None).get("NODE_HISTORY_PAGES") != "0":
        log.warning(
            "the node keeps no history, because motegen knows no free memory on %s that it can write; "
            "docs/history.md lists the boards, and shows how to add one",
            board.name,
        )
    return storage and with_epoch(storage, epoch_s, model.input.rate_hz)


def node_overhead(board: Board, labels: Sequence[str], channels: int) -> tuple[int, int]:
    """The flash and the RAM with stack that a lean node with a sensor and a history adds to a model."""
    stand_in = FIRMWARE / "node" / "no_model"
    largest = sensing_for_recorder(SENSORS["mpu6050"], 1000 / 17, 2, "y,-x,z", gyro=True)
    spec = _NodeSpec(
        board,
        _port_layer(board, False),
        True,
        node_baud(board),
        largest,
        None,
        [stand_in / "har.c"],
        labels,
        channels,
        history=storage_of(board),
    )
    with scratch_folder() as folder:
        firmware = _build(spec, _LEAN, folder, [f"-I{stand_in}", f"-DNODE_CHANNELS={channels}", "-fno-lto"])
    return firmware.image.flash_bytes, firmware.ram_bytes


def stack_reserve(board: Board, channels: int, model_stack_bytes: int) -> int:
    """The stack of the model plus that of the node, with a margin. hil_tests checks it by measurement."""
    return (288 if board.is_avr else 576) + 2 * channels + model_stack_bytes


def _build_first_that_fits(spec: _NodeSpec, tiers: Sequence[_Tier], folder: Path) -> Firmware:
    try:
        firmware = _build(spec, tiers[0], folder)
        limit = (firmware.history and firmware.history.image_limit_bytes) or spec.board.flash_bytes
        board = replace(spec.board, flash_bytes=min(limit, spec.board.flash_bytes))
        check_fit(board, firmware.image, firmware.stack_bytes)
    except DoesNotFitError:
        if len(tiers) == 1:
            raise
    else:
        return firmware
    return _build_first_that_fits(spec, tiers[1:], folder)


def _build(spec: _NodeSpec, tier: _Tier, folder: Path, flags: Sequence[str] = ()) -> Firmware:
    names = ["node/main.c", "protocol/har_link.c"]
    if spec.model_sources:
        names += ["node/stack.c", "protocol/har_replay.c", *["protocol/har_twin.c"] * tier.trace_build]
    history = spec.history if tier.has_extras else None
    settings = _settings(spec, tier) | (history.settings() if history else {"NODE_HISTORY_PAGES": 0})
    outbox_bytes = _outbox_bytes(spec, tier)
    settings |= {"NODE_OUTBOX_BYTES": outbox_bytes, "NODE_HAS_BLUETOOTH": int(spec.bluetooth is not None)}
    settings |= spec.bluetooth.settings() if spec.bluetooth else {}
    names += ["node/outbox.c"] * bool(outbox_bytes) + ["ports/bluefruit.cpp"] * bool(spec.bluetooth)
    files = {"node_config.h": "".join(f"#define {name} {value}\n" for name, value in settings.items())}
    if history:
        names += ["node/history.c", "history/har_history.c"]
        driver = "softdevice_flash.cpp" if spec.bluetooth else history.memory.source
        names += [f"storage/{driver}"] if driver else []
    if spec.sensing:
        names += ["node/live.c", "sensors/har_sensor.c", "sensors/har_stream.c"]
        names += ["node/configuration.c"] * needs_configuration(spec.sensing.setup)
        files |= sensor_files(spec.board, spec.port_layer, spec.sensing.setup, spec.emulated)
    write_sources(files, folder)
    sources = [
        *(FIRMWARE / name for name in names),
        _port_layers().get(spec.port_layer, Path(spec.port_layer)),
    ]
    stack_bytes = stack_reserve(spec.board, spec.channels, spec.model_stack_bytes)
    stack_bytes += _HISTORY_STACK_BYTES * bool(history) + _OUTBOX_STACK_BYTES * bool(outbox_bytes)
    if spec.board.flash and core_of(spec.board.flash.fqbn or "") in BLUEFRUIT_CORES:
        _check_loop_stack(spec.board, stack_bytes)
    if spec.port_layer == "arduino":
        headers = [header for name in _FOLDERS for header in (FIRMWARE / name).glob("*.h")]
        image = build_sketch(spec.board, [*sources, *headers], folder, {"HAR_LINK_WINDOW": tier.window})
    else:
        flags = [*(f"-I{FIRMWARE / name}" for name in _FOLDERS), f"-DHAR_LINK_WINDOW={tier.window}", *flags]
        flags += stack_flags(spec.port_layer, stack_bytes)
        image = build_image(spec.board, [*sources, *spec.model_sources], folder, flags=flags, name="node")
    return Firmware(image, stack_bytes, tier.trace_build, spec.image_id, history)


def _outbox_bytes(spec: _NodeSpec, tier: _Tier) -> int:
    """By default, a recorder or a node with Bluetooth gives its outbox a quarter of the RAM."""
    if not spec.sensing:
        return 0
    if asked := node_defines(spec.board, None).get("NODE_OUTBOX_BYTES"):
        if not asked.isdecimal() or 0 < int(asked) < _LEAST_OUTBOX_BYTES:
            raise InputError(f"NODE_OUTBOX_BYTES must be 0, or a decimal number from {_LEAST_OUTBOX_BYTES}")
        return int(asked)
    knows_ram = spec.board.clock_hz > 1  # `--fqbn` alone gives placeholders
    is_wanted = spec.bluetooth or (not spec.model_sources and knows_ram and tier.has_extras)
    size = min(_MOST_OUTBOX_BYTES, spec.board.ram_bytes // 4) if knows_ram else _SAFE_OUTBOX_BYTES
    return size if is_wanted and size >= _LEAST_OUTBOX_BYTES else 0


def _check_loop_stack(board: Board, stack_bytes: int) -> None:
    if stack_bytes > _BLUEFRUIT_STACK_BYTES:
        raise DoesNotFitError(
            f"the node needs {stack_bytes:,} bytes of stack, and the core of {board.name} gives a sketch "
            f"{_BLUEFRUIT_STACK_BYTES:,}; train a smaller model"
        )


def _port_layers() -> dict[str, Path]:
    return {path.stem: path for path in sorted((FIRMWARE / "ports").glob("*.c"))} | {
        "arduino": FIRMWARE / "ports" / "arduino.cpp"
    }


def _port_layer(board: Board, emulated: bool) -> str:
    name = (emulated and board.emulator and board.emulator.port) or (board.node and board.node.port)
    if not name:
        raise InputError(
            f"the node firmware has no port layer for {board.name}: name one under [node] in a board file "
            "(docs/boards.md), or put the model into your own firmware with `motegen generate --package`"
        )
    if not name.endswith(".c") and name not in _port_layers():
        raise InputError(
            f"{board.name} names the port layer {name!r}; choose {', '.join(_port_layers())}, or a .c file"
        )
    return name


def node_defines(board: Board, sensor: Sensor | None) -> dict[str, str]:
    """The macros that the board file defines for the port layer."""
    if board.node is None:
        return {}
    for_sensor = board.node.sensor_defines if sensor and is_on_board(board, sensor) else ()
    defines = {
        name: value for name, _, value in (text.partition("=") for text in (*board.node.defines, *for_sensor))
    }
    if sensor and board.node.interrupt_pin is not None:
        defines["NODE_INTERRUPT_PIN"] = str(board.node.interrupt_pin)
    return defines


def _settings(spec: _NodeSpec, tier: _Tier) -> dict[str, object]:
    sensing, is_sketch = spec.sensing, spec.port_layer == "arduino"
    board_name = "".join(f"\\{byte:03o}" for byte in _clipped(spec.board.name, _BOARD_BYTES))
    settings: dict[str, object] = {
        "BOARD": f'"{board_name}"',
        "IMAGE_ID": f"{spec.image_id:#x}UL",
        "BAUD": f"{spec.baud}UL",
        "BACKLOG_BYTES": _SKETCH_BACKLOG_BYTES if is_sketch else tier.backlog_bytes,
        "IS_SKETCH": int(is_sketch),
        "HAS_MODEL": int(bool(spec.model_sources)),
        "HAS_TRACE_BUILD": int(tier.trace_build),
        "HAS_SENSOR": int(sensing is not None),
        "LABEL_NAMES": _text_table(spec.labels),
        "OUTPUTS": _text_table([output_text(output) for output in spec.outputs]),
        "RATE_MILLIHZ": f"{sensing.rate_millihz if sensing else 0}UL",
    }
    if sensing:
        settings |= sensor_settings(spec.board, sensing)
    for_port = node_defines(spec.board, sensing.sensor if sensing else None)
    return {**{f"NODE_{name}": value for name, value in settings.items()}, **for_port}


def _text_table(texts: Sequence[str]) -> str:
    return ", ".join(str(byte) for text in texts for byte in _clipped(text, _NAME_BYTES) + b"\0")


def _clipped(text: str, size: int) -> bytes:
    return text.replace("\0", " ").encode()[:size].decode(errors="ignore").encode()
