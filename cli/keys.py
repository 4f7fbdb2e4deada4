"""Single key presses from the terminal, even while standard input carries data."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from motegen.base.errors import InputError


@contextmanager
def key_presses() -> Iterator[Callable[[], str]]:
    """Gives a function that returns the keys pressed since its last call, without waiting."""
    if sys.platform == "win32":
        import msvcrt

        yield lambda: "".join(msvcrt.getwch() for _ in iter(msvcrt.kbhit, False))
    else:
        import select
        import termios
        import tty

        try:
            terminal = os.dup(0) if os.isatty(0) else os.open("/dev/tty", os.O_RDONLY)
        except OSError as error:
            raise InputError(
                "--labels needs a terminal to read keys from; give one --label instead"
            ) from error

        def pressed() -> str:
            ready, _, _ = select.select([terminal], [], [], 0)
            return os.read(terminal, 64).decode(errors="ignore") if ready else ""

        settings = termios.tcgetattr(terminal)
        try:
            tty.setcbreak(terminal)
            yield pressed
        finally:
            with suppress(termios.error):  # the terminal may be gone
                termios.tcsetattr(terminal, termios.TCSAFLUSH, settings)
            os.close(terminal)
