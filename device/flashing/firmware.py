"""Building the node's image: the richest that fits the board."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from motegen.codegen.sources import render
from motegen.device.boards import Board
from motegen.device.building import FIRMWARE, DoesNotFitError, Image, build_image, check_fit, write_sources
from motegen.device.flashing.sensing import Sensing
from motegen.device.footprint.measure import measure_footprint
from motegen.device.link.messages import DEFAULT_BAUD
from motegen.trainer.errors import InputError
from motegen.trainer.feedback import log
from motegen.trainer.model.model import Model

_NAME_BYTES = 44  # a reply's payload
_BOARD_BYTES = 20
_DRIVERS = {"lis2dh": "lis3dh"}


@dataclass(frozen=True)
class Firmware:
    image: Image
    stack_bytes: int
    """Reserved for the model, the node's own calls and an interrupt."""
    traces_stages: bool


@dataclass(frozen=True)
class _Tier:
    twin: bool
    window: int
    backlog_bytes: int


_TIERS = (_Tier(True, 4, 255), _Tier(False, 4, 255), _Tier(False, 1, 127))


def node_baud(board: Board | None, baud: int | None = None) -> int:
    if baud is not None:
        return baud
    return board.node.baud if board and board.node else DEFAULT_BAUD


def build_node(
    board: Board,
    model: Model | None,
    sensing: Sensing | None,
    folder: Path,
    *,
    baud: int | None = None,
    emulated: bool = False,
    code: Mapping[str, str] | None = None,
) -> Firmware:
    """Without a model the node is a recorder. `code` replaces the model's own har.h and har.c.

    Raises DoesNotFitError, saying by how much, if even the leanest image is too large.
    """
    sources = [
        FIRMWARE / "node" / "main.c",
        FIRMWARE / "protocol" / "har_link.c",
        _port_layer(board, emulated),
    ]
    stack_bytes = _own_stack_bytes(board)
    if sensing:
        driver = f"har_{_driver(sensing)}.c"
        sources += [
            FIRMWARE / "node" / "live.c",
            FIRMWARE / "sensors" / "har_sensor.c",
            FIRMWARE / "sensors" / driver,
        ]
    if model:
        code = code or render(model)
        sources += [
            *write_sources(code, folder),
            FIRMWARE / "protocol" / "har_replay.c",
            FIRMWARE / "node" / "stack.c",
        ]
        stack_bytes += measure_footprint(code, board).stack_bytes + 2 * len(model.input.channels) * bool(
            sensing
        )
    includes = [f"-I{FIRMWARE / name}" for name in ("node", "protocol", "sensors")]

    def build(tier: _Tier) -> Firmware:
        twin = tier.twin and model is not None
        settings = _settings(board, model, sensing) | {
            "BAUD": f"{node_baud(board, baud)}UL",
            "BACKLOG_BYTES": tier.backlog_bytes,
            "HAS_TWIN": int(twin),
        }
        lines = (f"#define NODE_{name} {value}\n" for name, value in settings.items())
        (folder / "node_config.h").write_text("".join(lines), encoding="ascii")
        files = sources + [FIRMWARE / "protocol" / "har_twin.c"] * twin
        image = build_image(
            board, files, folder, flags=[*includes, f"-DHAR_LINK_WINDOW={tier.window}"], name="node"
        )
        check_fit(board, image, stack_bytes)
        return Firmware(image, stack_bytes, twin)

    for tier in _TIERS:
        try:
            firmware = build(tier)
            break
        except DoesNotFitError:
            if tier is _TIERS[-1]:
                raise
    if model and not firmware.traces_stages:
        log.warning(
            "%s has no room for a traced copy of the model, so --port will verify labels only", board.name
        )
    return firmware


def _own_stack_bytes(board: Board) -> int:
    """With some to spare: hil_tests holds the measured mark against it."""
    return 224 if any(flag.startswith("-mmcu=at") for flag in board.build.flags) else 512


def _port_layer(board: Board, emulated: bool) -> Path:
    name = (emulated and board.emulator and board.emulator.port) or (board.node and board.node.port)
    if not name:
        raise InputError(
            f"the node firmware has no port layer for {board.name}: `motegen generate --package` puts the model "
            "into your own firmware, or name one under [node] in a board file (docs/boards.md)"
        )
    built_in = {path.stem: path for path in sorted((FIRMWARE / "ports").glob("*.c"))}
    if not name.endswith(".c") and name not in built_in:
        raise InputError(
            f"{board.name} names the port layer {name!r}; choose {', '.join(built_in)}, or a .c file"
        )
    return built_in.get(name, Path(name))


def _driver(sensing: Sensing) -> str:
    return _DRIVERS.get(sensing.sensor.name, sensing.sensor.name)


def _settings(board: Board, model: Model | None, sensing: Sensing | None) -> dict[str, object]:
    name = "".join(f"\\{byte:03o}" for byte in _clipped(board.name, _BOARD_BYTES))
    settings: dict[str, object] = {
        "BOARD": f'"{name}"',
        "HAS_MODEL": int(model is not None),
        "HAS_SENSOR": int(sensing is not None),
        "RATE_MILLIHZ": f"{sensing.rate_millihz if sensing else 0}UL",
    }
    if model:
        names = b"".join(_clipped(label, _NAME_BYTES) + b"\0" for label in model.labels)
        settings["LABEL_NAMES"] = ", ".join(map(str, names))
    if sensing:
        settings |= {
            "SENSOR_START": f"har_{_driver(sensing)}_start",
            "SENSOR_READ": f"har_{_driver(sensing)}_read",
            "RANGE_G": sensing.range_g,
            "GYRO": int(sensing.has_gyro),
            "ROUTES": ", ".join(f"{{{r.count}, {r.gain_q14}, {r.channel}}}" for r in sensing.routes),
            "COUNTS_PER_1000_G": f"{round(sensing.counts_per_g * 1e3)}UL",
            "COUNTS_PER_1000000_DPS": f"{round(sensing.counts_per_dps * 1e6)}UL",
        }
    return settings


def _clipped(text: str, size: int) -> bytes:
    return text.replace("\0", " ").encode()[:size].decode(errors="ignore").encode()
