"""The nodes' C under strict compilers, and the hub under the sanitizers with any bytes."""

import re
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from motegen.codegen.body_network.motes import render_motes
from motegen.device.building import write_sources
from motegen.model.body_network.schedule import Schedule
from motegen.model.body_network.split import split_model
from tests import body_networks
from tests.body_networks import framed, unframed
from tests.codegen.test_compilers import COMPILERS, FORBIDDEN_HELPERS, STRICT, run
from tests.needs import need_tools

MODELS = {
    "bits": body_networks.thresholds,
    "wide bits, many nodes": lambda: body_networks.thresholds((*"abcdefgh", "é */"), 32),
    "sums": lambda: body_networks.with_sensor_check(body_networks.windows()),
    "features": lambda: body_networks.windows("forest", ("thigh", "shin"), 45, 45, "vote", trees=3),
}
STEP, FLUSH = b"\xff", b"\xfe"


@pytest.mark.parametrize("compiler", COMPILERS)
@pytest.mark.parametrize("name", MODELS)
def test_no_warning_float_division_heap_or_global(name, compiler, tmp_path):
    need_tools(COMPILERS[compiler][0])
    split = split_model(MODELS[name]())
    files = render_motes(split, "legs", split.nodes[-1].name)["hub"]
    assert not re.search(r"\bhar_|\bHAR_", "".join([*files, *files.values()]))
    sources = write_sources(files, tmp_path)
    run([*COMPILERS[compiler], *STRICT, "-c", *sources], tmp_path)
    if compiler in ("avr", "cortex-m0"):
        listed = run([COMPILERS[compiler][0].replace("gcc", "nm"), *tmp_path.glob("*.o")], tmp_path)
        symbols = re.findall(r" (\w) (\w+)$", listed.decode(), re.MULTILINE)
        assert not [name for kind, name in symbols if kind == "U" and FORBIDDEN_HELPERS.search(name)]
        assert not [name for kind, name in symbols if kind in "bBdDC" or name == "__do_copy_data"]


def sanitized_hub(split, folder):
    need_tools("gcc")
    sources = write_sources(render_motes(split)["hub"], folder)
    flags = ["-std=c99", "-I.", "-fsanitize=undefined,address,bounds-strict", "-fno-sanitize-recover=all"]
    run(["gcc", *flags, *sources, Path(__file__).with_name("sanitized_main.c"), "-o", "run"], folder)

    def feed(records):
        given = b"".join(r if r in (STEP, FLUSH) else bytes([len(r)]) + r for r in records)
        done = subprocess.run(
            [folder / "run"], input=given, capture_output=True, env={"ASAN_OPTIONS": "detect_leaks=0"}
        )
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout, [int(count) for count in done.stderr.split()]

    return feed


def any_records(split, rng):
    """Noise, and messages that pass the parser with any payload, at counts near and far."""
    tag, now, offset = Schedule(split).tag, 0, 0
    for turn in range(20_000):
        node = int(rng.integers(len(split.nodes)))
        wild = turn % 2000 > 1500
        offset = int(rng.integers(65536)) if wild and rng.random() < 0.05 else offset
        count = (now + offset + int(rng.integers(-200, 200) if wild else rng.integers(-12, 2))) % 65536
        payload = rng.choice([0, 127, 128, 255], split.payload_bytes(split.nodes[node])).astype(np.uint8)
        message = struct.pack("<BHH", 0x60 | node, count, tag) + payload.tobytes()
        yield message
        if wild:
            yield message[: rng.choice([0, 2, 3, 4, 5])]
            yield rng.bytes(rng.choice([2, 3, 4, 6, len(message), 253]))
        if rng.random() < 0.5:
            now += 1
            yield FLUSH if turn > 19_000 else STEP


@pytest.mark.parametrize("name", MODELS)
def test_the_hub_survives_any_bytes(name, tmp_path):
    split = split_model(MODELS[name]())
    _, counts = sanitized_hub(split, tmp_path)(any_records(split, np.random.default_rng(1)))
    assert all(counts), "every kind of result occurred, and the stages ran"
    assert counts[-1] > 1000


def test_uart_frames_survive_noise_and_damage_is_dropped(tmp_path):
    split, rng = split_model(body_networks.windows()), np.random.default_rng(2)
    longest = Schedule(split).longest_message
    alphabet = np.array([0xC0, 0xDB, 0xDC, 0xDD, 0, 0x41], np.uint8)
    messages = [rng.choice(alphabet, rng.integers(1, longest + 1)).tobytes() for _ in range(300)]
    records = []
    for message in messages:
        damaged = bytearray(framed(b"\x41\x02\x03\x04"))
        damaged[rng.integers(1, 5)] ^= 1 << rng.integers(8)
        records += [b"\x55" * rng.choice([0, 3, 253])] * 2
        records += [framed(message), bytes(damaged), framed(bytes(longest + 1)), framed(message)[:3]]
    echoed, _ = sanitized_hub(split, tmp_path)(records)
    assert unframed(echoed) == messages
    assert echoed == b"".join(map(framed, messages))


def test_files_of_two_models_stop_the_compile(tmp_path):
    need_tools("gcc")
    one, other = (render_motes(split_model(MODELS[name]()))["node_thigh"] for name in ("bits", "sums"))
    write_sources(one | {"har_network.h": other["har_network.h"]}, tmp_path)
    result = subprocess.run(["gcc", "-c", "har_node.c"], cwd=tmp_path, capture_output=True, text=True)
    assert "belongs to another model" in result.stderr
