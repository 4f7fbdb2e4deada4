"""Results that several commands print."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from motegen.cli.terminal import print_table, printable

if TYPE_CHECKING:
    from motegen import api

_WIDEST_NAMED_MATRIX = 8
_MOST_NAMED = 12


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


def print_scores(scores: "api.Scores") -> None:
    print_events(scores)
    print_table(
        ("activity", "precision", "recall", "F1", "samples"),
        (
            (c.label, f"{c.precision:.3f}", f"{c.recall:.3f}", f"{c.f1:.3f}", f"{c.samples:,}")
            for c in scores.classes
        ),
    )
    click.echo()
    _print_confusion(scores.confusion_labels, scores.confusion, "predicted")
    click.echo()
    print_headline(scores)


def print_events(scores: "api.Scores") -> None:
    """If the model reports any. They come first, because scores by samples flatter it."""
    if (events := scores.events) is None:
        return
    rows = ((c.label, c.true_events, c.found_events, c.false_events) for c in events.classes)
    print_table(("event", "true", "found", "false"), rows)
    click.echo()
    if len(events.classes) > 1:
        _print_confusion(scores.confusion_labels, events.confusion, "reported")
        click.echo()
    click.secho(f"found {events.found_rate:.1%} of {events.true_events:,} events", bold=True, nl=False)
    click.echo(f", with {events.criterion}")
    if len(events.subjects) > 1:
        worst = sorted(events.subjects.items(), key=lambda item: item[1])
        click.echo(
            printable(
                "by subject: " + ", ".join(f"{name} {share:.0%}" for name, share in worst[:_MOST_NAMED])
            )
        )
    if events.latency_s is not None:
        click.echo(f"reported {events.latency_s:.2f} s after their end (median)")
    click.echo(events.false_text)
    if causes := list(events.false_causes.items())[:_MOST_NAMED]:
        click.echo(printable("caused by: " + ", ".join(f"{name} {count}" for name, count in causes)))
    click.echo("\nBy samples:")


def print_headline(scores: "api.Scores") -> None:
    click.secho(f"weighted F1 {scores.weighted_f1:.4f}", bold=True, nl=False)
    click.echo(
        f", accuracy {scores.accuracy:.4f}, on {scores.samples:,} samples; protocol: {scores.protocol}"
    )
    if len(scores.subjects) > 1:
        worst, best = (pick(scores.subjects.items(), key=lambda item: item[1]) for pick in (min, max))
        click.echo(printable(f"subjects range from {worst[1]:.3f} ({worst[0]}) to {best[1]:.3f} ({best[0]})"))
    if scores.reaction_s is not None:
        click.echo(f"the label follows a change of activity after {scores.reaction_s:.2f} s (median)")
    if scores.unfiltered_f1 is not None:
        click.echo(
            f"from a sensor without a low-pass filter it scores {scores.unfiltered_f1:.4f}; "
            "--sensor trains for yours"
        )
    if scores.false_claim_rate is not None and not scores.events:
        click.echo(
            f"an activity is claimed on {scores.false_claim_rate:.1%} of the samples that are not scored "
            "(--other trains against them)"
        )


def _print_confusion(labels: Sequence[str], confusion: Sequence[Sequence[int]], said: str) -> None:
    names = list(labels)
    heads = names
    if len(names) > _WIDEST_NAMED_MATRIX:
        heads, names = [str(n) for n in range(len(names))], [f"{n} {name}" for n, name in enumerate(names)]
    rows = ((name, *row) for name, row in zip(names, confusion, strict=True) if any(row))
    print_table((f"true \\ {said}", *heads), rows)


def print_verification(result: "api.Verification") -> None:
    """Raises CheckError on a mismatch."""
    from motegen.api import CheckError

    if result.mismatch:
        raise CheckError(printable(f"mismatch on {result.target}: {result.mismatch}"))
    stages = f"{result.stages} stages and " if result.stages else ""
    store = f", store {result.store_hash}" if result.store_hash else ""
    click.echo(
        f"no mismatch on {printable(result.target)}: {stages}every label of {result.samples:,} samples "
        f"in {result.recordings} recording{'s' * (result.recordings != 1)} (model {result.model_hash}{store})"
    )
