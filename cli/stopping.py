"""Ending a command that runs until it is stopped."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def stop_on_termination() -> Iterator[None]:
    """A request to terminate, or a closed terminal, acts as Ctrl-C: the command cleans up and reports."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP")):
                if number and signal.getsignal(number) is signal.SIG_DFL:  # nohup's choice stands
                    restore.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield
