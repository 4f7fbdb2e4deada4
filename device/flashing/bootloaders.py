"""Asking an Arduino bootloader whether it is there, to explain why avrdude found none."""

import time

from motegen.device.link.ports import Port

# By avrdude's name for the programmer: a harmless request, and a part of its answer.
SIGN_ONS = {
    "arduino": (b"0 ", b"\x14\x10"),
    "wiring": (b"\x1b\x01\x00\x01\x0e\x01\x14", b"\x1b\x01\x00\x0b\x0e\x01\x00"),
}
_RESET_S = 0.4  # optiboot blinks for about this long before it listens
_ANSWER_S = 0.4


def bootloader_answers(port: str, programmer: str, baud: int) -> bool:
    request, answer = SIGN_ONS[programmer]
    with Port(port, baud) as opened:
        time.sleep(_RESET_S)
        opened.write(request)
        heard, deadline = b"", time.monotonic() + _ANSWER_S
        while answer not in heard and time.monotonic() < deadline:
            heard += opened.read()
    return answer in heard
