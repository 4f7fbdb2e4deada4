"""Putting the node firmware on a board."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from motegen.api._arguments import PathLike
from motegen.api._deployables import DeployableLike, deployable_of
from motegen.api._history import save_before_flashing
from motegen.base.errors import CheckError, InputError, MissingToolError
from motegen.base.feedback import log, progress
from motegen.codegen.host import verify_on_host
from motegen.codegen.parity import Mismatch
from motegen.device.boards import Board, BoardLike, load_board, with_bus, with_fqbn, with_interrupt_pin
from motegen.device.building import scratch_folder
from motegen.device.deadline import warn_of_deadline
from motegen.device.flashing.bluetooth import Bluetooth, new_bluetooth, warn_of_throughput
from motegen.device.flashing.firmware import Firmware, build_node, node_baud
from motegen.device.flashing.sensing import Sensing, choose_sensing, sensing_for_recorder
from motegen.device.flashing.upload import check_ready, flasher_of, upload
from motegen.device.history.fetching import HistoryReader
from motegen.device.history.storage import Storage
from motegen.device.link.enrolment import Store, read_store
from motegen.device.link.messages import Feature, LinkError, Request, unpack
from motegen.device.link.parity import verify_on_node
from motegen.device.link.ports import named_port, open_transport, usb_serial_number
from motegen.device.link.replay import plan_stream, replay
from motegen.device.link.session import Link, RefusalError, connect
from motegen.device.live.reports import LiveStream, Reports, warn_of_clone
from motegen.device.signals import built_in_signal
from motegen.device.wiring import bus_of
from motegen.model.bundle.bundle import Deployable, first_step_of
from motegen.model.input import Samples
from motegen.model.sensors import find_sensor
from motegen.model.wearing import wearing_instructions

_RECORDER_RANGE_G = 8  # limbs clip at 2 g and 4 g
_BRIEF_SAMPLES = 200
_EARLIER_NODE_S = 2.5  # an Arduino's bootloader takes up to 1.5 s


@dataclass(frozen=True)
class Flashed:
    board: str
    port: str
    baud: int
    model_hash: str | None
    """As the running node reported it, or None for a recorder."""
    flash_bytes: int
    ram_bytes: int
    """The RAM of the whole image, including its stack."""
    rate_hz: float
    sensor: str | None
    """None for a node that only replays."""
    sensor_fault: str | None
    verified_on: tuple[str, ...]
    """Where parity was checked: "host", "board"."""
    bus: str | None
    axes: str | None
    """The sensor's axes that the node takes as x, y and z. `axes_reason` says why."""
    axes_reason: str | None
    wearing: tuple[str, ...]
    """Sentences that say how the node must be worn."""
    epoch_s: int | None
    history_lasts_s: int | None
    """About how far back the node's history reaches. None if it keeps none."""
    saved_history: Path | None
    """The file with the history that the board held before the upload."""
    ble_port: str | None
    """With Bluetooth: what to give as `--port`."""
    passkey: str | None


def flash(
    model: DeployableLike,
    board: BoardLike | None = None,
    port: str | None = None,
    *,
    sensor: str | None = None,
    axes: str | None = None,
    baud: int | None = None,
    upload_baud: int | None = None,
    drive: PathLike | None = None,
    fqbn: str | None = None,
    interrupt_pin: int | None = None,
    bus: str | None = None,
    history: bool = True,
    epoch_s: int | None = None,
    ble: bool = False,
    ble_name: str | None = None,
    passkey: str | None = None,
) -> Flashed:
    """Check parity, build the node firmware around a model, upload it, and check its hash and parity there.

    Args:
        model: A `Model` or a `Bundle`, or the path of its file.
        board: The name of a built-in board, or the path of a board file.
        port: The board's serial port. If one is needed and none is given, the error lists the likely ones.
        sensor: The accelerometer, by default the one that the model was trained for, or else the board's own.
            With none, the node only replays recordings.
        axes: The sensor's axes that point along the model's x, y and z, such as "y,-x,z". By default
            those of the model's recordings, or else those of the board maker's library.
        baud: The node's baud rate, by default the board's.
        upload_baud: The bootloader's baud rate, if it is not the board's usual one.
        drive: The USB drive of a board that is flashed by a copy, if it is not found by its name.
        fqbn: Build and upload with arduino-cli for this board of an Arduino core. `board` may then be left
            out.
        interrupt_pin: The pin that the sensor's INT1 is wired to. Without one, a timer wakes the node.
        bus: "i2c" or "spi", as the sensor is wired. By default the one that `fit` chose, or else I2C.
        history: Keep a history on the node, if the board has room for one.
        epoch_s: The history's epoch. By default a minute, or longer where the memory is small.
        ble: Add Bluetooth LE, for paired hosts only. The result has the node's name and its passkey.
        ble_name: That name. By default "motegen-" and the end of the board's serial number.
        passkey: The passkey of an earlier `flash`, so that paired hosts stay paired. By default a new one.
    """
    model, loaded = deployable_of(model), _board(board, fqbn, interrupt_pin, bus)
    sensing = choose_sensing(model, sensor, axes, loaded)
    bluetooth = _bluetooth(loaded, port, ble, ble_name, passkey)
    return _flash(loaded, port, model, sensing, baud, upload_baud, drive, bluetooth, history, epoch_s)


def flash_recorder(
    board: BoardLike | None = None,
    port: str | None = None,
    *,
    sensor: str | None = None,
    rate_hz: float,
    sensor_mode: str | None = None,
    range_g: int | None = None,
    gyro: bool = False,
    axes: str | None = None,
    baud: int | None = None,
    upload_baud: int | None = None,
    drive: PathLike | None = None,
    fqbn: str | None = None,
    interrupt_pin: int | None = None,
    bus: str | None = None,
    ble: bool = False,
    ble_name: str | None = None,
    passkey: str | None = None,
) -> Flashed:
    """Set a board up for `record`, before there is a model.

    Args:
        board: The name of a built-in board, or the path of a board file.
        port: The board's serial port. If one is needed and none is given, the error lists the likely ones.
        sensor: The accelerometer, by default the board's own.
        rate_hz: The sample rate, which the sensor must offer.
        sensor_mode: One of its modes. By default it runs with the flattest passband that it has.
        range_g: The accelerometer's range, by default 8 g.
        gyro: Record the gyroscope too.
        axes: The sensor's axes to record as x, y and z, such as "y,-x,z".
        baud: The node's baud rate, by default the board's.
        upload_baud: The bootloader's baud rate, if it is not the board's usual one.
        drive: The USB drive of a board that is flashed by a copy, if it is not found by its name.
        fqbn: Build and upload with arduino-cli for this board of an Arduino core. `board` may then be left
            out.
        interrupt_pin: The pin that the sensor's INT1 is wired to. Without one, a timer wakes the node.
        bus: "i2c" or "spi", as the sensor is wired. By default the one that `fit` chose, or else I2C.
        ble: Add Bluetooth LE, for paired hosts only. The result has the node's name and its passkey.
        ble_name: That name. By default "motegen-" and the end of the board's serial number.
        passkey: The passkey of an earlier `flash`, so that paired hosts stay paired. By default a new one.
    """
    range_g = _RECORDER_RANGE_G if range_g is None else range_g
    loaded = _board(board, fqbn, interrupt_pin, bus)
    if not (sensor := sensor or loaded.own_sensor):
        raise InputError(
            f"--recorder takes --sensor, because {loaded.name} has none of its own that is known"
        )
    sensing = sensing_for_recorder(
        find_sensor(sensor), rate_hz, range_g, axes, gyro=gyro, mode=sensor_mode, board=loaded
    )
    needed, given = sensing.report_baud, node_baud(loaded, baud)
    if needed > given:
        raise InputError(f"these samples need {needed:,} baud and the link has {given:,}; lower --rate")
    if bluetooth := _bluetooth(loaded, port, ble, ble_name, passkey):
        warn_of_throughput(sensing)
    return _flash(loaded, port, None, sensing, baud, upload_baud, drive, bluetooth)


def _board(board: BoardLike | None, fqbn: str | None, interrupt_pin: int | None, bus: str | None) -> Board:
    loaded = None if board is None else load_board(board)
    if fqbn is not None:
        loaded = with_fqbn(loaded, fqbn)
    if loaded is None:
        raise InputError("name the board with --board, or with --fqbn")
    return with_bus(with_interrupt_pin(loaded, interrupt_pin), bus)


def _bluetooth(
    board: Board, port: str | None, ble: bool, name: str | None, passkey: str | None
) -> Bluetooth | None:
    if not ble and (name is not None or passkey is not None):
        raise InputError("--ble-name and --passkey are for Bluetooth; give --ble too")
    return new_bluetooth(board, usb_serial_number(port) if port else None, name, passkey) if ble else None


def _flash(
    board: Board,
    port: str | None,
    model: Deployable | None,
    sensing: Sensing | None,
    baud: int | None,
    upload_baud: int | None,
    drive: PathLike | None,
    bluetooth: Bluetooth | None,
    history: bool = False,
    epoch_s: int | None = None,
) -> Flashed:
    flasher_of(board)
    port, baud, drive = named_port(port), node_baud(board, baud), None if drive is None else Path(drive)
    check_ready(board, port, drive, upload_baud)
    on_host = model is not None and _verified_on_host(model)
    with scratch_folder() as folder:
        with progress("building"):
            firmware = build_node(
                board,
                model,
                sensing,
                folder,
                baud=baud,
                history=history,
                epoch_s=epoch_s,
                bluetooth=bluetooth,
            )
        saved, earlier_hash = _rescue_history(port, baud, firmware, may_lose=bool(model and not history))
        with progress("uploading"):
            port = upload(board, firmware.image, port, baud=upload_baud, drive=drive)
    try:
        with connect(port, baud) as link:
            _require_image(link, firmware.image_id)
            if bluetooth and Feature.BLUETOOTH not in link.greeting.features:
                raise CheckError(
                    "the node runs, but its Bluetooth did not start; update the board's bootloader"
                )
            if firmware.history and Feature.HISTORY not in link.greeting.features:
                log.warning("the node keeps no history, because its flash is laid out without room for one")
                firmware = replace(firmware, history=None)
            if saved and firmware.history and link.greeting.model_hash != earlier_hash:
                (reader := HistoryReader(link)).seal()
                reader.forget()
            if model:  # the chip's compiler and its assembly kernels are not the host's
                streams = _test_streams(model, brief=on_host)
                _require_parity(verify_on_node(link, model, streams).mismatch, board.name)
                _warn_of_slow_steps(link, model, streams[0][1], sensing)
            fault = _sensor_fault(link) if sensing else None
    except LinkError as error:
        raise LinkError(f"the upload ended, but the node could not be confirmed: {error}") from error
    return Flashed(
        board=board.name,
        port=port,
        baud=baud,
        model_hash=f"{link.greeting.model_hash:08x}" if model else None,
        flash_bytes=firmware.image.flash_bytes,
        ram_bytes=firmware.ram_bytes,
        rate_hz=link.greeting.rate_hz,
        sensor=sensing.sensor.name if sensing else None,
        sensor_fault=fault,
        verified_on=("host", "board") if on_host else ("board",) if model else (),
        bus=bus_of(board, sensing.setup) if sensing else None,
        axes=str(sensing.axes) if sensing else None,
        axes_reason=sensing.axes_reason if sensing else None,
        wearing=tuple(wearing_instructions(model)) if model and sensing else (),
        epoch_s=firmware.history.epoch_s if firmware.history else None,
        history_lasts_s=firmware.history.lasts_s if firmware.history else None,
        saved_history=saved,
        ble_port=f"ble:{bluetooth.name}" if bluetooth else None,
        passkey=bluetooth.passkey if bluetooth else None,
    )


def _rescue_history(
    port: str, baud: int, firmware: Firmware, may_lose: bool
) -> tuple[Path | None, int | None]:
    """Save the running node's history, which an upload can erase. Returns the file and the model's hash."""
    with ExitStack() as stack:
        try:
            link, heard = Link(stack.enter_context(open_transport(port, baud)), finds_baud=True), bytearray()
            if not link.try_greeting(_EARLIER_NODE_S, heard):
                link.greet_at_other_baud(bytes(heard))
        except LinkError:  # the board runs something else, or waits in its bootloader
            return None, None
        features, saved = link.greeting.features, None
        if Feature.STORE in features and firmware.history:
            with suppress(CheckError, LinkError):
                _warn_of_enrolments(read_store(link), firmware.history)
        try:
            saved = save_before_flashing(link) if Feature.HISTORY in features else None
        except InputError as error:
            if not may_lose:
                raise InputError(
                    f"nothing was flashed, because the node's history could not be saved first: {error}. "
                    "To give that history up, flash a model once with --no-history"
                ) from error
            log.warning("the node's history could not be saved, and flashing may erase it: %s", error)
        return saved, link.greeting.model_hash


def _warn_of_enrolments(store: Store, history: Storage) -> None:
    if store.records and history.origin is not None and history.origin < store.layout.bytes:
        log.warning(
            "the new history will overwrite the enrolments of the earlier model in the EEPROM. To keep them, "
            "flash that model again now and save them with `motegen enrol`"
        )


def _test_streams(model: Deployable, *, brief: bool = False) -> list[tuple[str, Samples]]:
    """Built-in test signals. A brief one is the middle of the signal, long enough for a few outputs."""
    first_step, streams = first_step_of(model), []
    for name in ("motion", "extremes"):
        signal = built_in_signal(model, name)
        length = first_step + max(_BRIEF_SAMPLES, 2 * first_step) if brief else len(signal)
        streams.append(
            (f"the built-in signal {name!r}", signal[max(0, len(signal) - length) // 2 :][:length])
        )
    return streams


def _warn_of_slow_steps(link: Link, model: Deployable, samples: Samples, sensing: Sensing | None) -> None:
    if tick_hz := link.greeting.tick_hz:
        ticks = replay(link, plan_stream(link.greeting, samples)).ticks[: len(samples)]
        warn_of_deadline(
            ticks.mean() / tick_hz,
            ticks.max() / tick_hz,
            model.input.rate_hz,
            sensing.setup if sensing else None,
        )


def _verified_on_host(model: Deployable) -> bool:
    try:
        parity = verify_on_host(model, _test_streams(model))
    except MissingToolError:
        log.info("this computer has no C compiler of its own, so parity is checked on the board alone")
        return False
    _require_parity(parity.mismatch, "host")
    return True


def _require_parity(mismatch: Mismatch | None, target: str) -> None:
    if mismatch:
        raise CheckError(f"mismatch on {target}: {mismatch}")


def _require_image(link: Link, image_id: int) -> None:
    """A flasher's exit code proves nothing, and neither does the model's hash: the settings may be old."""
    with suppress(RefusalError):
        if unpack("<I", link.ask(Request.IMAGE)) == (image_id,):
            return
    greeting = link.greeting
    runs = f"model {greeting.model_hash:08x}" if Feature.MODEL in greeting.features else "a recorder"
    raise CheckError(
        f"the upload did not take effect: the node on {link.port.name} is still {runs} at "
        f"{greeting.rate_hz:g} Hz, from an earlier image. Check that the flasher reaches this very "
        "board, or start its bootloader by hand (most take a double press of reset), and flash again"
    )


def _sensor_fault(link: Link) -> str | None:
    health = LiveStream(link, Reports.LABELS).first_health()
    warn_of_clone(health)
    if health.fault:
        log.warning("%s", health.fault)
    return health.fault
