"""An emulated board to try the other commands on."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from motegen.api._arguments import Data, ModelLike, model_of, paths_of
from motegen.base.errors import CheckError, InputError
from motegen.device.boards import BoardLike, load_board
from motegen.device.building import scratch_folder
from motegen.device.emulation.start import EmulatedBoard, ModelledSensor, emulated_board, models_sensors
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.sensing import choose_sensing
from motegen.model.sensors import find_sensor
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_recordings
from motegen.recordings.recording import signals_of
from motegen.recordings.resampling import resample
from motegen.recordings.simulation import simulate_wearer

_SIMULATED_SUBJECT = 99  # not one of the demo's


@dataclass(frozen=True)
class Simulation:
    board: str
    port: str
    drive: Path | None
    """The folder that stands in for its USB drive. `flash` finds it by itself."""
    sensor: str | None
    _emulated: EmulatedBoard = field(repr=False, compare=False)

    def wait(self) -> None:
        """Block until interrupted. Raises CheckError if the emulator ends."""
        while self._emulated.is_running():
            time.sleep(0.2)
        raise CheckError(f"the emulated {self.board} has stopped: {self._emulated.last_words()}")


@contextmanager
def sim(
    board: BoardLike,
    *,
    model: ModelLike | None = None,
    sensor: str | None = None,
    data: Data | None = None,
    node: str | None = None,
    speed: float = 1.0,
    reading: ReadOptions | None = None,
) -> Iterator[Simulation]:
    """An emulated board behind a serial port, for as long as the `with` block and this process last.

    Args:
        board: The name of a built-in board, or the path of a board file.
        model: If given, the board starts with the node firmware for this model. Otherwise its flash is empty.
        sensor: An accelerometer to put on an AVR board's I2C bus.
        data: Recordings that the sensor plays over and over. By default, a simulated subject.
        node: The node of the recordings that the sensor plays.
        speed: The board's seconds in one real second.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    loaded, model = load_board(board), None if model is None else model_of(model)
    sensing = choose_sensing(model, sensor) if model and (sensor or models_sensors(loaded)) else None
    name = sensing.sensor.name if sensing else find_sensor(sensor).name if sensor else None
    if not name and (data is not None or node):
        raise InputError("--data and --node say what a sensor feels; name one with --sensor")
    if model and data is not None and not node:
        node = next(iter(model.used_nodes), None)
    modelled = _modelled_sensor(name, data, node, reading) if name else None
    with scratch_folder() as folder:
        image = build_node(loaded, model, sensing, folder, emulated=True).image.hex if model else None
        with emulated_board(loaded, image, sensor=modelled, speed=speed) as emulated:
            yield Simulation(loaded.name, emulated.port, emulated.drive, name, emulated)


def _modelled_sensor(
    name: str, data: Data | None, node: str | None, reading: ReadOptions | None
) -> ModelledSensor:
    recordings = (
        [simulate_wearer(_SIMULATED_SUBJECT)] if data is None else read_recordings(paths_of(data), reading)
    )
    rate_hz, node = recordings[0].rate_hz, node or recordings[0].nodes[0]
    signals = signals_of([node], gyro=True)
    parts = []
    for recording in recordings:
        if signals[0] not in recording.signals:
            raise InputError(
                f"{recording.source} has no node {node!r}; its nodes are {', '.join(recording.nodes)}"
            )
        columns = dict(zip(recording.signals, resample(recording, rate_hz).values.T, strict=True))
        still = np.zeros_like(columns[signals[0]])
        parts.append(np.column_stack([columns.get(signal, still) for signal in signals]))
    return ModelledSensor(name, rate_hz, np.concatenate(parts))
