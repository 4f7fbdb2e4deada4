"""Help pages whose options stand in sections."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _SectionOption(click.Option):
    def __init__(self, *args: Any, section: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section = section


def in_section(title: str) -> Callable[..., Decorator]:
    """Like `click.option`, for options that stand under this title."""
    return lambda *flags, **settings: click.option(*flags, cls=_SectionOption, section=title, **settings)


def help_sections(command: click.Command, context: click.Context) -> dict[str, list[tuple[str, str]]]:
    """The flags and help of each option, by section."""
    sections: dict[str, list[tuple[str, str]]] = {"Options": []}
    for parameter in command.get_params(context):
        if isinstance(parameter, click.Option) and (record := parameter.get_help_record(context)):
            sections.setdefault(getattr(parameter, "section", "Options"), []).append(record)
    return sections


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, records in help_sections(self, ctx).items():
            with formatter.section(title):
                formatter.write_dl(records)
