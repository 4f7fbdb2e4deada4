"""Results that several commands print."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from motegen.base.errors import CheckError
from motegen.base.feedback import counted
from motegen.cli.terminal import print_table, printable

if TYPE_CHECKING:
    from motegen import api

_WIDEST_NAMED_MATRIX = 8


def print_training(training: "api.Training") -> None:
    for line in training.rules:
        click.echo(printable(line))
    click.echo()
    nodes = ", ".join(node for node in training.nodes if node not in training.unused_nodes)
    click.echo(
        printable(f"input: {nodes or 'no node'} at {training.rate_hz:g} Hz, range {training.range_g} g")
    )
    if (input := training.model.input).mode:
        click.echo(f"sensor: {input.sensor} in the mode {input.mode}, read in batches of {input.watermark}")
    click.echo(printable(f"nodes not needed: {', '.join(training.unused_nodes) or 'none'}"))
    click.echo(f"delay: {training.delay_samples} samples, {training.delay_s:.2f} s")
    if training.output:
        click.echo(printable(f"wrote {training.output} (model {training.model_hash})"))


def print_scores(scores: "api.Scores", with_confusion: bool = True) -> None:
    from motegen.trainer.tasks import find_task

    summary = find_task(scores.task).summary(scores)
    if summary.table.rows:
        print_table(summary.table.header, ((row.label, *row.cells) for row in summary.table.rows))
        click.echo()
    if with_confusion and summary.confusion:
        _print_confusion(scores.confusion_labels, summary.confusion.counts, summary.confusion.verb)
        click.echo()
    print_headline(scores)


def print_headline(scores: "api.Scores") -> None:
    from motegen.trainer.tasks import find_task

    task = find_task(scores.task)
    summary = task.summary(scores)
    click.secho(summary.verdict, bold=True, nl=False)
    click.echo(f", {summary.basis}; protocol: {scores.protocol}")
    if scores.worn:
        ways = ", ".join(f"{merit:.3f} {way}" for way, merit in scores.worn.by_name().items())
        click.echo(f"{task.merit_name}: {ways}")
    if len(summary.subjects) > 1:
        worst, best = (pick(summary.subjects.items(), key=lambda item: item[1]) for pick in (min, max))
        low, high = f"{worst[1]:.3f}", f"{best[1]:.3f}"
        spread = f"subjects range from {low} ({worst[0]}) to {high} ({best[0]})"
        click.echo(f"every subject scores {low}" if low == high else printable(spread))
    for note in summary.notes:
        click.echo(printable(note))


def _print_confusion(labels: Sequence[str], confusion: Sequence[Sequence[int]], verb: str) -> None:
    names = list(labels)
    heads = names
    if len(names) > _WIDEST_NAMED_MATRIX:
        heads, names = [str(n) for n in range(len(names))], [f"{n} {name}" for n, name in enumerate(names)]
    rows = ((name, *row) for name, row in zip(names, confusion, strict=True) if any(row))
    print_table((f"true \\ {verb}", *heads), rows)


def print_verification(result: "api.Verification") -> None:
    """Raises CheckError on a mismatch."""
    if result.mismatch:
        raise CheckError(printable(f"mismatch on {result.target}: {result.mismatch}"))
    stages = f"{result.stages} stages and " if result.stages else ""
    store = f", store {result.store_hash}" if result.store_hash else ""
    click.echo(
        f"no mismatch on {printable(result.target)}: {stages}every label of {result.samples:,} samples "
        f"in {counted(result.recordings, 'recording')} (model {result.model_hash}{store})"
    )
