"""Printing what a node has reported of each of its models."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from motegen.cli.terminal import print_table

if TYPE_CHECKING:
    from motegen import api


def live_text(member: "api.Seen") -> str:
    from motegen.trainer.tasks import task_giving

    return named(member, task_giving(member.gives).live_text(member))


def named(member: "api.Seen", text: str) -> str:
    return f"{member.name}: {text}" if member.name else text


def print_totals(members: Sequence["api.Seen"]) -> None:
    from motegen.trainer.tasks import task_giving

    for member in members:
        totals = task_giving(member.gives).totals(member)
        click.echo()
        if member.name:
            click.secho(f"[{member.name}]", bold=True)
        if totals.line:
            click.echo(totals.line)
        if totals.rows:
            print_table(totals.header, totals.rows)
