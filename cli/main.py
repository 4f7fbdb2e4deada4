"""The entry point: finds the commands, and turns errors into one message and an exit code."""

import errno
import importlib
import pkgutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from motegen.base.errors import InputError, MotegenError
from motegen.base.guard import guarded, note_output
from motegen.cli import commands
from motegen.cli.stopping import Stop, discard_output, signals_as_interrupts

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Commands(click.Group):
    """Loads a command's module only when it is needed, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Wraps each command's summary, where click would cut it short."""
        found = ((name, self.get_command(ctx, name)) for name in self.list_commands(ctx))
        with formatter.section("Commands"):
            formatter.write_dl(
                [(name, command.get_short_help_str(200)) for name, command in found if command]
            )

    def invoke(self, ctx: click.Context) -> Any:
        from motegen.cli.terminal import feedback_on_stderr, printable

        stop = Stop()
        try:
            with feedback_on_stderr(), signals_as_interrupts(stop), guarded():
                _guard_redirected_output()
                result = super().invoke(ctx)
            if sys.stdout:
                sys.stdout.flush()
            return result
        except MotegenError as error:
            _end_output()
            click.echo("\n".join(map(printable, f"error: {error}".expandtabs().split("\n"))), err=True)
            ctx.exit(error.exit_code)
        except KeyboardInterrupt:
            with suppress(OSError):
                click.echo("interrupted", err=True)
            ctx.exit(128 + stop.number)
        except BrokenPipeError:  # the reader, such as `head`, has what it wanted
            _drop_output()
            ctx.exit(0)
        except OSError as error:
            if error.errno not in _DISK_FULL:
                raise
            _drop_output()
            click.echo(f"error: cannot write {error.filename or 'the output'}: {error.strerror}", err=True)
            ctx.exit(InputError.exit_code)


def _guard_redirected_output() -> None:
    """With `>>`, standard output can be one of the command's inputs."""
    with suppress(OSError, AttributeError):  # there may be no standard output, or no file behind it
        note_output(Path("standard output"), sys.stdout.fileno())


def _end_output() -> None:
    """Write what is still buffered. A failure to do so must not change the exit code."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        _drop_output()


def _drop_output() -> None:
    """Otherwise Python would try to write the buffered output again at exit, and print an error."""
    with suppress(OSError):
        discard_output(sys.stdout.fileno())


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="motegen", message="motegen %(version)s")
def main() -> None:
    """Turn labelled accelerometer recordings into integer-only C for a sensor node.

    Start with `motegen demo`. Exit codes: 1 a check failed, 2 bad input, 3 a tool is missing.
    """
