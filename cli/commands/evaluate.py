from collections.abc import Mapping
from pathlib import Path

import click

from motegen import api
from motegen.cli.arguments import data_argument, model_argument, share
from motegen.cli.help import SectionedCommand
from motegen.cli.reading import reading_options
from motegen.cli.reporting import print_report, report_board_option, report_option
from motegen.cli.results import print_scores
from motegen.cli.terminal import json_option, print_json
from motegen.cli.training import background_option


def _error_share(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    """A bare 5 is refused, because a limit of 500% would pass every build."""
    value = share(context, parameter, text)
    if value is not None and not 0 <= value < 1:
        raise click.BadParameter(f"{text!r} is not a share below 1; write 5% or 0.05")
    return value


@click.command(cls=SectionedCommand)
@model_argument
@data_argument
@click.option(
    "--min-f1", type=float, metavar="F1", help="Exit 1 if the weighted F1 is lower, or for events their F1."
)
@click.option("--member", metavar="NAME", help="Of a bundle: score only this member.")
@click.option(
    "--max-error",
    callback=_error_share,
    metavar="SHARE",
    help="Exit 1 if a counter's mean error is higher than this, such as 5%.",
)
@background_option
@report_option
@report_board_option
@reading_options
@json_option
def command(
    model: Path,
    data: tuple[Path, ...],
    min_f1: float | None,
    max_error: float | None,
    background: tuple[Path, ...] | None,
    member: str | None,
    report: Path | None,
    board: str | None,
    reading: "api.ReadOptions",
    as_json: bool,
) -> None:
    """Score a model on labelled recordings."""
    if min_f1 is not None and not 0 <= min_f1 <= 1:
        raise api.InputError(f"--min-f1 must be 0 to 1, not {min_f1:g}")
    scores = api.evaluate(
        model, data, background=background, member=member, report=report, board=board, reading=reading
    )
    members = scores.members if isinstance(scores, api.BundleScores) else {"": scores}
    try:
        if as_json:
            print_json(scores)
        else:
            _print_members(members)
            print_report(report)
    finally:  # a pipe that closes early must not pass the check
        _check(members, "--min-f1", min_f1)
        _check(members, "--max-error", max_error)


def _print_members(members: "Mapping[str, api.Scores]") -> None:
    for place, (name, scores) in enumerate(members.items()):
        if name:
            click.secho("\n" * (place > 0) + f"[{name}]", bold=True)
        print_scores(scores)


def _check(members: "Mapping[str, api.Scores]", flag: str, limit: float | None) -> None:
    """The limit binds for each member that it applies to. If there is none, the task refuses the flag."""
    from motegen.trainer.tasks import find_task

    bound = [name for name, scores in members.items() if (scores.counts is None) == (flag == "--min-f1")]
    for name in bound or members:
        try:
            find_task(members[name].task).check(members[name], {flag: limit})
        except api.CheckError as error:
            raise api.CheckError(f"{name}: {error}" if name else str(error)) from None
