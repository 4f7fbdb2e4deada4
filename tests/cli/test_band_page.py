"""The commands that build a band in docs/bundles.md, on made-up recordings."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from motegen import api
from tests.cli.running import motegen
from tests.counted import RATE_HZ, rest, walk, write_csv, write_walks
from tests.device.plain_c import emulated
from tests.needs import need_tools
from tests.test_docs import blocks


def write_recordings():
    write_walks(Path("walks"))
    random, walking = np.random.default_rng(0), walk(60)[4 * RATE_HZ : -4 * RATE_HZ]
    jogging, still = 3 * walking - 2 * walking.mean(axis=0), rest(30, random)
    for name, values in {"walk": walking, "jog": jogging, "stand": still, "sit": still[:, ::-1]}.items():
        write_csv(Path("watch", f"{name}.csv"), values, name)
    for trial in range(6):
        before, blow = walk(20, trial), np.hanning(RATE_HZ // 2)[:, None] * [3000, 500 * trial, 1000]
        write_csv(Path("falls", f"{trial}.csv"), np.vstack([before, blow, rest(6, random)[:, ::-1]]), "")
        at_s = len(before) / RATE_HZ
        Path("falls", f"{trial}.labels.csv").write_text(f"start_s,end_s,label\n{at_s - 1},{at_s + 1},fall\n")


@pytest.mark.slow
def test_the_page_builds_a_band_from_start_to_end(tmp_path, monkeypatch):
    """An emulated Mega stands in at the port, and `size` calculates. tests/boards has a band on the DK."""
    need_tools("avrdude", "arm-none-eabi-gcc", "qemu-system-arm")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("motegen.api._current.can_measure", lambda board: False)
    write_recordings()
    printed = {}
    with api.sim(emulated("mega"), sensor="lis2dw12", speed=5) as sim:
        for line in "".join(blocks("bundles.md", "sh")).splitlines():
            line = line.replace("nrf52840-dk --port", "mega --port").replace("/dev/ttyACM0", sim.port)
            _, *words = shlex.split(line)
            printed[words[0]] = motegen(*words).stdout
    assert "no mismatch" in printed["verify"] and re.search(r"(?s)falls .*steps .* days", printed["size"])
    for command in ("monitor", "history"):
        assert re.search(r"(?s)\[watch].*\[falls].*\[steps]\ncount: ", printed[command])
