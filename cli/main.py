"""The entry point: finds the commands, and turns errors into one message and an exit code."""

import errno
import importlib
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from motegen.base.errors import InputError, MotegenError
from motegen.cli import commands


class _Commands(click.Group):
    """Loads a command's module only when it is needed, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        from motegen.cli.terminal import feedback_on_stderr, printable

        try:
            with feedback_on_stderr(), _unwinding_on_sigterm():
                result = super().invoke(ctx)
            if sys.stdout:
                sys.stdout.flush()
            return result
        except MotegenError as error:
            if isinstance(error.__context__, BrokenPipeError):
                _drop_output()
            click.echo("\n".join(map(printable, f"error: {error}".expandtabs().split("\n"))), err=True)
            ctx.exit(error.exit_code)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(130)
        except BrokenPipeError:  # the reader, such as `head`, has what it wanted
            _drop_output()
            ctx.exit(0)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EFBIG):
                raise
            _drop_output()
            click.echo(f"error: cannot write {error.filename or 'the output'}: {error.strerror}", err=True)
            ctx.exit(InputError.exit_code)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """By default Python would die at once, and leave temporary files and emulators behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _drop_output() -> None:
    """Python would try to write it again at exit, and complain."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="motegen", message="motegen %(version)s")
def main() -> None:
    """Turn labelled accelerometer recordings into integer-only C for a sensor node.

    Start with `motegen demo`. Exit codes: 1 a check failed, 2 bad input, 3 a tool is missing.
    """
