from pathlib import Path

import click

from motegen import api
from motegen.cli.arguments import PATH
from motegen.cli.help import SectionedCommand
from motegen.cli.reading import reading_options
from motegen.cli.terminal import json_option, print_json, print_table, printable


@click.command(cls=SectionedCommand)
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, type=PATH, metavar="FILE", help="The bundle to write.")
@click.option(
    "--data",
    type=PATH,
    multiple=True,
    help="Recordings on which to measure how a member's results change, if it must get other samples than it "
    "was trained on. It may be given several times.",
)
@click.option(
    "--count-by", metavar="MEMBER", help="Also split each count by the label of this activity model."
)
@click.option("--gate", is_flag=True, help="Let all members rest while the wearer is still. It needs --data.")
@reading_options
@json_option
def command(
    models: tuple[str, ...],
    output: Path,
    data: tuple[Path, ...],
    count_by: str | None,
    gate: bool,
    reading: "api.ReadOptions",
    as_json: bool,
) -> None:
    """Join several models into one file, for one node that runs them all.

    Each member is named after its file. Write NAME=MODEL to choose another name.
    """
    from motegen.api._bundling import named_models

    named = named_models([_name_and_file(text) for text in models])
    result = api.bundle(named, output, data=data or None, count_by=count_by, gate=gate, reading=reading)
    if as_json:
        print_json(result)
        return
    sensor = f", from the {result.sensor}" if result.sensor else ""
    sensor += f" ({result.sensor_mode})" if result.sensor_mode else ""
    click.echo(printable(f"bundle {result.model_hash}: {result.rate_hz:g} Hz and {result.range_g} g{sensor}"))
    click.echo()
    print_table(
        ("member", "gives", "Hz", "results unchanged", "score alone", "in the bundle"),
        (_row(member) for member in result.members),
        text_columns=2,
    )
    click.echo()
    for member in result.members:
        if member.differences:
            score = f"; its score is the {member.score_name}" if member.score_name else ""
            click.echo(f"{member.name} gets samples {' and '.join(member.differences)}{score}")
    click.echo(printable(f"wrote {output}"))


def _name_and_file(text: str) -> tuple[str | None, Path]:
    name, equals, file = text.partition("=")
    return (name, Path(file)) if equals and not Path(text).exists() else (None, Path(text))


def _row(member: "api.BundledMember") -> tuple[str, ...]:
    same = "all" if member.agreement is None else f"{member.agreement:.1%}"
    scores = (
        "" if score is None else f"{score:.4f}" for score in (member.score_alone, member.score_in_bundle)
    )
    return (member.name, member.gives, f"{member.rate_hz:g}", same, *scores)
