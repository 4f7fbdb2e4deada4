"""The generated enrolment functions against the reference, with a store in RAM."""

import re
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from motegen.codegen.host import shared_library, verify_on_host
from motegen.codegen.packages.layouts import selftest_files
from motegen.codegen.parity import Expected
from motegen.codegen.sources import render
from motegen.device.link.enrolment import Status
from motegen.model.enrolment import (
    as_running,
    base_of,
    enrolled_record,
    enrolling_stage,
    samples_needed,
    with_enrolled,
)
from motegen.model.enrolment_store import parse_store, store_hash
from motegen.model.reference import classify
from motegen.model.storage import model_text, parse_model
from tests.needs import need_tools
from tests.random_models.novelty import open_model
from tests.signals import extremes, lifelike

DECLARATIONS = """
extern uint8_t cells[%d], spoiled_bits; extern long writes, last_write; extern void *state;
void feed(const int16_t *, int, int, uint8_t *); void har_init(void *); void har_enrol_ignore(void *);
uint8_t har_enrol_begin(void *, uint8_t, uint8_t), har_enrol_poll(void *), har_enrol_taken(void *);
uint8_t har_enrol_commit(void *, const char *), har_enrol_forget(void *, uint8_t), har_selftest(void *);
uint8_t har_enrol_name(void *, uint8_t, char *); uint32_t har_enrol_hash(void *);
"""
NEW = 6


class Mote:
    def __init__(self, model, ffi, c):
        self.model, self.ffi, self.c, self.layout = model, ffi, c, enrolling_stage(model).layout
        self.known = max(enrolling_stage(model).labels)

    def call(self, name, *arguments):
        return getattr(self.c, f"har_enrol_{name}")(self.c.state, *arguments)

    @property
    def image(self):
        return bytes(self.ffi.buffer(self.c.cells))

    def start(self, image=None):
        if image is not None:
            self.ffi.buffer(self.c.cells)[:] = image
        self.c.writes, self.c.last_write = 0, -1
        self.c.har_init(self.c.state)
        records = parse_store(self.image, self.layout, self.model.hash)
        assert self.call("hash") == store_hash(records)
        return records

    def feed(self, samples, polls=0):
        labels = self.ffi.new("uint8_t[]", len(samples))
        self.c.feed(self.ffi.from_buffer("int16_t[]", samples.tobytes()), len(samples), polls, labels)
        return list(labels)

    def signal(self, seed, every=3):
        return lifelike(self.model.input, np.random.default_rng(seed), samples_needed(self.model, every))

    def enrol(self, label, seed, name=b"", every=3):
        self.c.har_init(self.c.state)
        if (status := self.call("begin", label, every)) != Status.WAITING:
            return status
        self.feed(self.signal(seed, every), self.layout.features)
        return self.call("commit", name or self.ffi.NULL)


@contextmanager
def mote_of(model, more=None):
    need_tools("gcc")
    files = render(model) | (more or {}) | {"store.c": Path(__file__).with_name("store.c").read_text()}
    with shared_library(files, DECLARATIONS % enrolling_stage(model).layout.bytes) as opened:
        yield Mote(model, *opened)


@pytest.fixture(scope="module")
def built():
    model = open_model(np.random.default_rng(1))
    with mote_of(model, selftest_files(model, "har")) as mote:
        yield mote


@pytest.fixture
def mote(built):
    assert built.start(b"\xff" * built.layout.bytes) == ()
    return built


@pytest.mark.parametrize(("k", "smooth", "every"), [(1, "none", 1), (3, "scores", 4), (9, "none", 2)])
def test_the_store_and_the_labels_are_the_references(k, smooth, every):
    rng = np.random.default_rng(k)
    model = open_model(rng, 3, smooth, k)
    with mote_of(model) as mote:
        mote.start(rng.bytes(mote.layout.bytes))
        lessons = [(mote.known, 1, ""), (NEW, 2, "grüß"), (NEW + 2, 3, "a name that is far too long")]
        assert not any(mote.enrol(label, seed, name.encode(), every) for label, seed, name in lessons)
        records = [enrolled_record(model, mote.signal(s, every), n, every, name) for n, s, name in lessons]
        assert mote.start() == tuple(records)
        running, read_back, seen = as_running(model, records), with_enrolled(model, records), set()
        for samples in (mote.signal(2, every), mote.signal(3, every), *extremes(model, rng).values()):
            mote.start()
            seen |= set(labels := mote.feed(samples))
            assert labels == Expected(running, samples).labels[: len(samples)].tolist()
            assert (classify(read_back, samples) == classify(running, samples)).all()
    assert seen >= {NEW, NEW + 2, 240}
    assert read_back.labels[NEW - 1 :] == ("grüß", "label 7", "a name that is far t")
    assert base_of(parse_model(model_text(read_back).encode(), "")).hash == model.hash != read_back.hash


def test_a_model_that_was_read_back_compiles_to_the_same_bits(mote):
    records = [enrolled_record(mote.model, mote.signal(n), n, 3, "x") for n in (mote.known, NEW, NEW + 1)]
    read_back = with_enrolled(mote.model, records)
    assert read_back.labels[NEW - 1 :] == ("x", "x'")
    assert verify_on_host(read_back, [("", mote.signal(NEW))]).mismatch is None


@pytest.mark.parametrize("spoiled_bits", [0, 0x01, 0xFE, 0xFF])
def test_a_power_loss_in_any_write_leaves_the_old_set_or_the_new(mote, spoiled_bits):
    changes = [
        lambda: mote.enrol(NEW, 1, b"first"),
        lambda: mote.enrol(mote.known, 2),
        lambda: mote.enrol(NEW, 3, b"again, when full"),
        lambda: mote.call("forget", mote.known),
        lambda: mote.enrol(NEW + 1, 4, b"second"),
        lambda: mote.call("forget", 0),
    ]
    for change in changes:
        old, before = mote.start(), mote.image
        assert change() == Status.OK
        writes, new, after = mote.c.writes, mote.start(), mote.image
        assert new != old and writes > 2
        for write in range(1, writes + 1):
            mote.start(before)
            mote.c.last_write, mote.c.spoiled_bits = write, spoiled_bits
            status = change()
            assert mote.start() == (new if write == writes and not spoiled_bits else old)
            assert (status == Status.OK) == (mote.start() == new)
            assert change() in (Status.OK, Status.BAD_LABEL) and mote.start() == new
        mote.start(after)


def test_refusals_write_nothing(mote):
    assert mote.enrol(NEW, 1) == mote.enrol(NEW + 1, 2) == Status.OK
    mote.start()
    assert mote.enrol(mote.known, 3) == Status.FULL
    assert {mote.call("begin", label, 1) for label in (0, NEW + 2, 240, 255)} == {Status.BAD_LABEL}
    assert mote.call("forget", mote.known) == Status.BAD_LABEL
    assert mote.call("begin", NEW, 1) == Status.WAITING
    assert mote.call("commit", b"early") == Status.NOT_READY
    assert mote.c.writes == 0


def test_a_step_never_writes_and_a_poll_writes_one_byte(mote):
    mote.call("begin", NEW, 1)
    mote.feed(mote.signal(1))
    assert (mote.c.writes, mote.call("taken")) == (0, 0)
    assert (mote.call("poll"), mote.c.writes) == (Status.WRITING, 1)
    mote.start()
    assert mote.call("poll") == Status.OK


def test_the_generation_wraps(mote):
    for turn in range(260):
        assert mote.enrol(NEW, 1, str(turn).encode(), 1) == Status.OK
        assert [record.title for record in mote.start()] == [str(turn)]
    name = mote.ffi.new("char[21]")
    assert (mote.call("name", NEW, name), mote.ffi.string(name)) == (1, b"259")
    assert not mote.call("name", NEW + 1, name) and not mote.call("name", 0, name)


def test_a_damaged_byte_never_gives_a_set_that_was_not_committed(mote):
    mote.enrol(NEW, 1, b"a")
    first = mote.start()
    mote.enrol(NEW + 1, 2, b"b")
    second, image = mote.start(), mote.image
    damaged = (image[:at] + bytes([byte ^ 16]) + image[at + 1 :] for at, byte in enumerate(image))
    assert set(map(mote.start, damaged)) == {(), first, second}


def test_another_model_ignores_the_store(mote):
    mote.enrol(NEW, 1)
    with mote_of(replace(mote.model, labels=(*mote.model.labels[:-1], "renamed"))) as other:
        assert other.start(mote.image) == ()
    assert len(mote.start()) == 1


def test_the_self_test_passes_on_an_enrolled_mote(mote):
    assert mote.enrol(NEW, 1) == mote.enrol(NEW + 1, 2) == Status.OK
    assert mote.c.har_selftest(mote.c.state) == 0
    assert mote.call("hash") != 0


def test_without_slots_there_is_no_code_for_them():
    need_tools("gcc")
    rng = np.random.default_rng(5)
    model = open_model(rng, slots=0)
    assert not re.search("enrol|store_", "".join(render(model).values()), re.IGNORECASE)
    samples = lifelike(model.input, rng, 600)
    assert 240 in classify(model, samples)
    assert verify_on_host(model, [("", samples)]).mismatch is None
