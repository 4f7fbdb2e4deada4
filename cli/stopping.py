"""Ending a command that runs until it is stopped."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def stop_on_termination() -> Iterator[Callable[[], bool]]:
    """Ctrl-C, a request to terminate and a closed terminal all raise KeyboardInterrupt.

    Once the command polls the function that this gives, only a second one does, so that it can end in order.
    """
    polled = requested = False

    def on_signal(number: int, frame: object) -> None:
        nonlocal requested
        if requested or not polled:
            raise KeyboardInterrupt
        requested = True

    def is_requested() -> bool:
        nonlocal polled
        polled = True
        return requested

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            numbers = [signal.SIGINT, signal.SIGTERM]
            if (hang_up := getattr(signal, "SIGHUP", None)) and signal.getsignal(hang_up) is signal.SIG_DFL:
                numbers.append(hang_up)  # else nohup's choice stands
            for number in numbers:
                restore.callback(signal.signal, number, signal.signal(number, on_signal))
        yield is_requested
