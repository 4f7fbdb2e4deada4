"""The history's ring in C, read back through the protocol."""

import contextlib
import time
from collections import Counter
from datetime import datetime

import numpy as np
import pytest

from motegen.device.history.dating import DatedEvent, Epoch, Run, dated_entries
from motegen.device.history.naming import Names
from motegen.device.history.records import GAP, EpochRecord, EventRecord, Start
from motegen.device.history.storage import lasting_s
from motegen.device.link.messages import LinkError
from tests.history.memories import DELAY, RATE_HZ, Node, build

EPOCH = 2 * RATE_HZ
MEMORIES = {
    "eeprom": {},
    "flash": {"flash": True, "unit_bytes": 4},
    "wide": {"flash": True, "unit_bytes": 16},
}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return build(tmp_path_factory.mktemp("history"))


def entries(fetched):
    return [record for record in fetched.records if not isinstance(record, Start)]


def dated(node, kind):
    found = dated_entries(node.reader().fetch(), Names())
    return [entry for entry in found if isinstance(entry, kind)]


def live(node, epochs, first=0):
    """Epochs that all differ, and some events. Returns the records that were whole before any power cut."""
    written = []
    node.c.label(0, DELAY)
    for number in range(first, first + epochs):
        part = 1 + number % (EPOCH - 1)
        node.c.count(0, 0, number + 1)
        node.c.label(1, part)
        if number % 3 == 0:
            if not node.c.event(2, 1 + number % 255, part + DELAY, 7):
                break
            written.append(EventRecord(2, 1 + number % 255, (number - first) * EPOCH, 7))
        if not node.c.label(2, EPOCH - part):
            break
        written.append(EpochRecord({0: {1: part, 2: EPOCH - part}, 1: {0: number + 1}}))
    return written


def test_epochs_equal_the_labels_without_the_delay(library):
    node, random = Node(library, 64, 512), np.random.default_rng(1)
    labels = np.repeat(random.choice([0, 1, 2, 240, GAP], 300), random.integers(1, 150, 300))
    for label in [0] * DELAY + labels.tolist():
        node.c.label(label, 1)
    fetched = node.reader().fetch()
    expected = [Counter(labels[start : start + EPOCH].tolist()) for start in range(0, len(labels), EPOCH)]
    assert [record.tracks[0] for record in (*entries(fetched), fetched.open_epoch)] == expected


def test_a_twelfth_label_or_a_full_count_ends_the_epoch_early(library):
    node = Node(library)
    node.c.label(0, DELAY)
    for label in range(1, 15):
        node.c.label(label, 5)
    for _ in range(5):
        node.c.count(0, 0, 65000)
    node.c.label(1, 1)
    found = [(epoch.start_s, epoch.seconds, epoch.count) for epoch in dated(node, Epoch)]
    assert found == [(0, 1.1, 0), (1.1, 0.3, 260000), (1.4, 0.02, 65000)]


def test_a_bundle_of_seven_loses_no_label_and_no_count(tmp_path):
    node = Node(build(tmp_path, more=["-DHAR_BUNDLE=7", "-DHAR_LABELLERS=4"]), 200, 512, epoch_s=3600)
    random, expected = np.random.default_rng(1), Counter()
    node.c.label(0, DELAY)
    for _ in range(300):
        labels, samples = random.choice([0, 1, 200, 240], 4).tolist(), int(random.integers(1, 90_000))
        counter, added = random.integers([3, 40_000]).tolist()
        node.c.labels(bytes(labels), samples)
        node.c.count(counter, labels[1], added)
        expected.update({(track, label): samples for track, label in enumerate(labels) if label or not track})
        expected[4 + counter, labels[1]] += added
    found, fetched = Counter(), node.reader().fetch()
    for epoch in (*entries(fetched), fetched.open_epoch):
        found.update(
            {(track, label): n for track, tallies in epoch.tracks.items() for label, n in tallies.items()}
        )
    assert found == expected


@pytest.mark.parametrize("kind", MEMORIES)
def test_the_ring_keeps_the_newest_and_wears_evenly(kind, library):
    node = Node(library, 5, 256, **MEMORIES[kind])
    written = live(node, 2000)
    kept = entries(node.reader().fetch())
    assert kept == written[-len(kept) :] and 2 * len(kept) >= lasting_s(5, 256, 2)
    assert max(node.erasures) - min(node.erasures) <= 1 < min(node.erasures)


def test_the_order_outlasts_the_wrap_of_sequence_and_sample_numbers(library):
    node = Node(library, 4, 128)
    while (pages_to_go := 2**16 - 5 - sum(node.erasures)) > 0:
        node.c.label(1, pages_to_go * 10 * EPOCH)
    for _ in range(20):
        node.power_on()
        written = live(node, 6)
        assert entries(node.reader().fetch())[-len(written) :] == written
    assert node.reader().fetch().status.sequence < 1000 < sum(node.erasures) - 60000
    node = Node(library, epoch_s=3600)
    for _ in range(5):
        node.c.label(1, 2**30)
    assert set(np.diff([epoch.start_s for epoch in dated(node, Epoch)]).round()) == {3600}


@pytest.mark.parametrize("spoiled_bits", [0x00, 0x21, 0xFF])
@pytest.mark.parametrize("kind", ["eeprom", "flash"])
def test_a_power_cut_at_any_byte_loses_at_most_the_open_epoch(kind, spoiled_bits, library):
    node = Node(library, **MEMORIES[kind])
    earlier = live(node, 60)
    full = bytes(node.memory)
    node = Node(library, **MEMORIES[kind], content=full)
    whole_run = live(node, 12, 100)
    least, steps = len(entries(node.reader().fetch())) - len(whole_run), node.variable("steps").value
    assert steps > 128 and least > 5  # it opens a page, and the ring is full
    for step in range(1, steps + 1):
        node = Node(library, **MEMORIES[kind], content=full)
        node.cut_power_at(step, spoiled_bits)
        written = live(node, 12, 100)
        node.power_on()
        kept = entries(node.reader().fetch())
        new = [record for record in kept if record in whole_run]
        assert new in (written, whole_run[: len(written) + 1])  # the last may have been all but padding
        old = kept[: len(kept) - len(new)]
        assert old[-least:] == earlier[-least:] and all(record in earlier for record in old)
        later = live(node, 2, 200)
        assert entries(node.reader().fetch())[-len(new) - len(later) :] == new + later


@pytest.mark.parametrize("kind", ["eeprom", "flash"])
def test_a_power_cut_while_clearing_invents_nothing_and_the_ring_goes_on(kind, library):
    node = Node(library, **MEMORIES[kind])
    earlier = live(node, 60)
    full = bytes(node.memory)
    for step in range(1, 600):
        node = Node(library, **MEMORIES[kind], content=full)
        node.cut_power_at(step, 0x21)
        with contextlib.suppress(LinkError):
            reader = node.reader()
            reader.seal()
            reader.forget()
        node.cut_power_at(0, 0)
        node.power_on()
        later = live(node, 2, 200)
        kept = entries(node.reader().fetch())
        assert kept[-len(later) :] == later and all(record in earlier for record in kept[: -len(later)])
    assert kept == later


def test_restarts_and_fetches_write_nothing(library):
    node = Node(library)
    live(node, 60)
    before = bytes(node.memory)
    for _ in range(3):
        node.reader().fetch()
        node.power_on()
    assert bytes(node.memory) == before


def test_what_comes_between_a_fetch_and_the_clearing_is_in_exactly_one_copy(library):
    node = Node(library, 8)
    written, reader = live(node, 20), node.reader()
    reader.fetch()
    node.c.label(3, EPOCH + 10)
    cleared = entries(reader.seal())
    node.c.label(4, EPOCH)
    reader.forget()
    assert cleared == [*written, EpochRecord({0: {3: EPOCH}}), EpochRecord({0: {3: 10}})]
    assert entries(node.reader().fetch()) == [EpochRecord({0: {4: EPOCH}})]


@pytest.mark.parametrize("seed", range(5))
def test_a_memory_full_of_other_data_is_an_empty_history(seed, library):
    content = np.random.default_rng(seed).bytes(512) if seed else bytes(512)
    node = Node(library, flash=True, unit_bytes=4, content=content)
    assert dated(node, Run) == []
    written = live(node, 5)
    assert entries(node.reader().fetch()) == written


def test_only_a_run_that_a_host_saw_has_dates(library, monkeypatch):
    node, now = Node(library, 16), 1_800_000_000
    monkeypatch.setattr(time, "time", lambda: now)
    node.reader()
    live(node, 3)
    for _ in range(2):
        node.power_on()
        live(node, 3)
    now += 5000
    starts = [
        epoch.start and datetime.fromisoformat(epoch.start).timestamp() - now for epoch in dated(node, Epoch)
    ]
    assert starts[:6] == [-5000, -4998, -4996, None, None, None]
    assert starts[6:] == pytest.approx([-6.5, -4.5, -2.5], abs=0.5)
    assert [(event.run, event.start is None) for event in dated(node, DatedEvent)] == [
        (1, False),
        (2, True),
        (3, False),
    ]


def test_dates_follow_the_hosts_clock_and_not_a_sensor_that_runs_fast(library, monkeypatch):
    node, now = Node(library, 16, epoch_s=600), 1_800_000_000
    monkeypatch.setattr(time, "time", lambda: now)
    node.reader()
    node.c.label(1, round(10_000 * 1.03 * RATE_HZ))
    now += 10_000
    assert datetime.fromisoformat(dated(node, Epoch)[0].start).timestamp() == now - 10_000


def test_entries_keep_the_model_that_made_them(library, tmp_path):
    node = Node(library)
    live(node, 1)
    other = Node(build(tmp_path, 0xBEEF), content=bytes(node.memory))
    live(other, 1)
    assert [list(epoch.totals_s) for epoch in dated(other, Epoch)] == [
        ["label 1 of model 1234abcd", "label 2 of model 1234abcd"],
        ["label 1 of model 0000beef", "label 2 of model 0000beef"],
    ]
