"""The board under test, the model on it, and the samples to feed it."""

from contextlib import contextmanager

import pytest

from motegen import api
from motegen.device.emulation.start import ModelledSensor, emulated_board, models_sensors
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.sensing import choose_sensing
from motegen.device.signals import built_in_signal
from motegen.recordings.reading import read_recordings
from motegen.recordings.simulation import simulate_wearer
from motegen.recordings.tidy import write_tidy
from motegen.trainer.dataset import dataset_for


class Bench:
    def __init__(self, board, baud, model_path, data, sensor, folder):
        self.board, self.baud, self.sensor, self.folder = board, baud, sensor, folder
        self.port = self.emulator = None
        if model_path is None:
            simulated = folder / "simulated.csv"
            with simulated.open("w", encoding="utf-8", newline="") as stream:
                write_tidy(stream, [simulate_wearer(1, rounds=1)])
            options = api.TrainOptions(
                nodes=["thigh"],
                activities=["stand", "walk", "sit"],
                sensor="mpu6050",
                rate_hz=25,
                max_delay_s=1.5,
            )
            self.model, data = api.train(simulated, options=options).model, data or [simulated]
        else:
            self.model = api.load_model(model_path)
        if data:
            clips = dataset_for(self.model, read_recordings(data)).clips
            self.recordings = [(clip.source, clip.samples) for clip in clips]
        else:
            self.recordings = [("the built-in signal", built_in_signal(self.model, "motion"))]

    @property
    def short_stream(self):
        """Some 4 KB on the wire."""
        return [
            (
                "a short stream",
                built_in_signal(self.model, "motion")[: 2000 // len(self.model.input.channels)],
            )
        ]

    def attach(self, port):
        """Without a board's description, the node is tested as it is."""
        self.port = port
        if self.board:
            self.flash()

    @contextmanager
    def emulate(self):
        sensing = choose_sensing(self.model, self.sensor) if models_sensors(self.board) else None
        wearer = simulate_wearer(2, rounds=1)
        sensor = sensing and ModelledSensor(sensing.sensor.name, wearer.rate_hz, wearer.values[150:, :3])
        firmware = build_node(self.board, self.model, sensing, self.folder, baud=self.baud, emulated=True)
        with emulated_board(self.board, firmware.image.hex, sensor=sensor) as self.emulator:
            self.port = self.emulator.port
            yield

    def flash(self):
        return api.flash(self.model, self.board, self.port, sensor=self.sensor, baud=self.baud)

    def need_board(self):
        if self.board is None:
            pytest.skip("needs --board beside --port")
        return self.board
