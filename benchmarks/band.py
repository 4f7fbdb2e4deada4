"""Falls, activities and steps on one node, beside each on a node of its own: python -m benchmarks.band DATA

DATA holds the folders falls, watch and steps_wrist. The model of falls is searched first and decides the
sensor's setting. The others are searched twice: free to choose their own setting, and beside the falls.
"""

from pathlib import Path

import click

from motegen import api
from motegen.cli.terminal import print_table
from motegen.trainer.tasks import task_of_model

BOARD, SENSOR = "nrf52840-dk", "lis2dw12"
FLASH, RAM = 8192, 512
"""For each member, in bytes."""
MEMBERS = {
    "falls": api.TrainOptions(method="events", activities=["fall"], sensor=SENSOR),
    "watch": api.TrainOptions(activities=["walk", "jog", "sit", "stand"], sensor=SENSOR),
    "steps_wrist": api.TrainOptions(method="count", sensor=SENSOR),
}


@click.command()
@click.argument("data", type=Path)
@click.option("--jobs", type=int)
def main(data: Path, jobs: int | None) -> None:
    rows: list[list[str]] = []

    def fitted(name: str, beside: api.Model | None) -> api.Model:
        fit = api.fit(
            data / name,
            BOARD,
            MEMBERS[name],
            beside=beside,
            flash=FLASH,
            ram=RAM,
            jobs=jobs,
            time_limit_s=None,
        )
        task, where = task_of_model(fit.model), "beside falls" if beside else "alone"
        rows.append([name, where, fit.description, f"{task.merit_name} {task.merit(fit.scores):.3f}"])
        click.echo("; ".join(rows[-1]), err=True)
        return fit.model

    members = {"falls": fitted("falls", None)}
    for name in ("watch", "steps_wrist"):
        fitted(name, None)
        members[name] = fitted(name, members["falls"])
    print_table(["data", "", "winner", "score by folds"], rows, text_columns=4)
    size = api.size(api.bundle(members).model, BOARD, data=data / "watch", battery="cr2032")
    assert size.current is not None
    parts_ua = size.current.parts_ua
    parts = " + ".join(f"{amount:.1f} {part}" for part, amount in parts_ua.items())
    click.echo(f"the band: {size.flash_bytes:,} / {size.ram_bytes} bytes")
    click.echo(f"{parts} = {sum(parts_ua.values()):.1f} uA")


if __name__ == "__main__":
    main()
