"""The history's C in this process, over an imitated memory, behind a transport."""

import ctypes
import subprocess
from pathlib import Path

from motegen.device.building import FIRMWARE
from motegen.device.history.fetching import HistoryReader
from motegen.device.link.messages import LinkError
from motegen.device.link.session import Link
from motegen.device.link.transport import Transport
from tests.needs import need_tools

RATE_HZ, DELAY = 50, 25


def build(folder, model_hash=0x1234ABCD, more=()):
    need_tools("gcc")
    constants = {"MODEL_HASH": f"{model_hash}UL", "RATE_MILLIHZ": f"{1000 * RATE_HZ}UL", "DELAY": DELAY}
    (folder / "har.h").write_text(
        "".join(f"#define HAR_{k} {v}\n" for k, v in (constants | {"LABEL_COUNT": 20}).items())
    )
    sources = [
        Path(__file__).with_name("memory.c"),
        FIRMWARE / "history/har_history.c",
        FIRMWARE / "protocol/har_link.c",
    ]
    includes = [f"-I{each}" for each in (folder, FIRMWARE / "history", FIRMWARE / "protocol")]
    flags = [
        "-O1",
        "-shared",
        "-fPIC",
        "-Wl,-Bsymbolic",
        "-fsanitize=undefined",
        "-fsanitize-undefined-trap-on-error",
    ]
    subprocess.run(["gcc", *flags, *includes, *sources, *more, "-o", folder / "history.so"], check=True)
    return ctypes.CDLL(str(folder / "history.so"))


class Node(Transport):
    name = "the test's node"

    def __init__(
        self, library, pages=4, page_bytes=128, unit_bytes=1, *, flash=False, epoch_s=2, content=None
    ):
        self.c, self._shape = library, (pages, page_bytes, unit_bytes, epoch_s)
        self.memory = (ctypes.c_uint8 * (pages * page_bytes)).in_dll(library, "memory")
        self.erasures = (ctypes.c_uint32 * pages).in_dll(library, "erasures")
        self.memory[:], self.erasures[:] = content or b"\xff" * len(self.memory), [0] * pages
        self.variable("is_flash", ctypes.c_uint8).value = flash
        self.variable("steps").value = self.variable("cut_at").value = 0
        self.power_on()

    def variable(self, name, kind=ctypes.c_uint32):
        return kind.in_dll(self.c, name)

    def power_on(self):
        assert not self.variable("misused", ctypes.c_uint8).value
        self.c.power_on(*self._shape)

    def cut_power_at(self, step, spoiled_bits):
        self.variable("cut_at").value = self.variable("steps").value + step
        self.variable("spoiled_bits", ctypes.c_uint8).value = spoiled_bits

    def reader(self):
        link = Link(self)
        link.greet()
        return HistoryReader(link)

    def read(self):
        count, self.variable("sent_bytes").value = self.variable("sent_bytes").value, 0
        return bytes((ctypes.c_uint8 * count).in_dll(self.c, "sent"))

    def write(self, data):
        if not all(self.c.receive(byte) for byte in data):
            raise LinkError("the power is cut")

    def close(self):
        pass
