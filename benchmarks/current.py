"""The sleeping node beside the released one, and `fit --max-current`: python -m benchmarks.current LEGS"""

import gzip
from dataclasses import replace
from pathlib import Path

import click

from benchmarks.fit import CASES
from motegen import api
from motegen.cli.terminal import print_table
from motegen.device.boards import load_board
from motegen.device.building import scratch_folder
from motegen.device.emulation.sensor import sensor_feeling
from motegen.device.flashing.sensing import sensing_for_model
from motegen.device.power.currents import currents_ua, seconds_of
from motegen.device.power.measuring import measured_usage, usage_of_image
from motegen.model.sensors import SENSORS
from motegen.recordings.reading import read_recordings

TESTS = Path(__file__).parents[1] / "tests"
BUDGETS = (("pro-mini", "lis3dh", 60), ("nrf52840-dk", "lis2dw12", 20))
HEADER = [
    "",
    "F1",
    "awake",
    "wake-ups/s",
    "bus B/s",
    "sensor",
    "sleep",
    "wake-ups",
    "bus",
    "model",
    "uA",
    "days",
]


@click.command()
@click.argument("legs", type=Path)
def main(legs: Path) -> None:
    rows = loops(legs)
    for board, sensor, limit_ua in BUDGETS:
        fit = api.fit(
            legs,
            board,
            replace(CASES["thigh-4k"].options, sensor=sensor),
            flash=4096,
            ram=256,
            max_current=limit_ua,
        )
        counted = api.size(fit.model, board, data=legs, battery="cr2032").current
        assert counted is not None
        print(
            f"{board}: {fit.description}; {fit.flash_bytes} / {fit.ram_bytes} bytes; "
            f"calculated {fit.current_ua} uA"
        )
        usage = counted.awake_share, counted.wakeups_per_s, counted.bus_bytes_per_s
        rows.append(row(f"{board}, {sensor}", f"{fit.weighted_f1:.3f}", usage, counted.parts_ua))
    print_table(HEADER, rows)


def loops(legs: Path) -> list[list[str]]:
    """One model and sensor on an Uno. The released node's image is the one that the tests keep."""
    board, model = load_board("uno"), api.load_model(TESTS / "golden" / "lcf-mpu6050.json")
    sensing, felt = (
        sensing_for_model(model, SENSORS["mpu6050"]),
        sensor_feeling("mpu6050", read_recordings([legs / "s01"]), "right_thigh"),
    )
    step_s = seconds_of(board, api.size(model, "uno").cycles_mean or 0, "cycles")
    with scratch_folder() as folder:
        image = folder / "node.hex"
        image.write_bytes(gzip.decompress((TESTS / "release" / "stored" / "uno-node.hex.gz").read_bytes()))
        released = usage_of_image(board, image, felt, step_s * model.input.rate_hz)
    return [
        row(title, "", (own.awake_s, own.wakeups, own.bus_bytes), currents_ua(board, sensing.setup, own))
        for title, own in (
            ("uno, mpu6050: released", released),
            ("today", measured_usage(board, model, sensing, felt, step_s)),
        )
    ]


def row(title: str, score: str, usage: tuple[float, float, float], parts: dict[str, float]) -> list[str]:
    total = sum(parts.values())
    amounts = (f"{amount:,.1f}" for amount in (*parts.values(), total))
    return [
        title,
        score,
        f"{usage[0]:.2%}",
        f"{usage[1]:.1f}",
        f"{usage[2]:.0f}",
        *amounts,
        f"{225_000 / 24 / total:.0f}",
    ]


if __name__ == "__main__":
    main()
