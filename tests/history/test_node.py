"""The history of an emulated Uno, through the commands."""

import csv
import dataclasses
import json
import re
import time
from collections import Counter
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from motegen import api
from motegen.api import _history
from motegen.device.boards import load_board
from motegen.device.building import scratch_folder
from motegen.device.emulation.start import emulated_board
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.sensing import sensing_for_model
from motegen.device.history.fetching import HistoryReader
from motegen.device.history.records import GAP, EpochRecord
from motegen.device.history.storage import storage_of
from motegen.device.link.messages import Request
from motegen.device.link.session import connect
from motegen.device.live.reports import LiveStream, Reports, Sample
from motegen.hil_tests.live_reference import assert_reports_equal_reference
from motegen.model.bundle.assembly import assemble
from motegen.model.bundle.reference import run_bundle
from motegen.model.reference import report_events
from motegen.model.sensors import SENSORS
from tests.cli.running import motegen, reported
from tests.counted import step_counter, walk
from tests.device.node.nodes import sensor_model, without_bootloader
from tests.device.plain_c import emulated
from tests.gestures import stream_of
from tests.history.wearing import (
    assert_equals_reference,
    posture_model,
    sensor_playing,
    streams_taken,
    thigh_samples,
)
from tests.needs import need_tools
from tests.release import golden_model
from tests.wearers import POSTURES, simulated, trained

pytestmark = pytest.mark.slow

MPU = SENSORS["mpu6050"]


@pytest.fixture
def model():
    return posture_model()


@pytest.fixture
def samples():
    return thigh_samples()


@contextmanager
def worn(model, samples, epoch_s=20, board=None, speed=1):
    board = board or without_bootloader(emulated("uno"))
    with scratch_folder() as folder:
        image = build_node(board, model, sensing_for_model(model, MPU), folder, epoch_s=epoch_s).image
        with emulated_board(board, image.hex, sensor=sensor_playing(model, samples), speed=speed) as node:
            yield node


def lose_power(node, seconds):
    """At the next write to the EEPROM, which comes within that time."""
    node.cut_power(1, 0x55)
    node.run_for(seconds)


def age_s(entry):
    return time.time() - datetime.fromisoformat(entry.start).timestamp()


def test_with_no_host_and_after_a_power_cut_it_equals_the_reference(model, samples, caplog):
    with worn(model, samples) as node:
        node.run_for(130)
        lose_power(node, 20 + 45)
        result = api.history(node.port)
    before, after = ([epoch for epoch in result.epochs if epoch.run == run] for run in (1, 2))
    assert [epoch.start_s for epoch in before] == [0, 20, 40, 60, 80, 100]
    assert_equals_reference(before, model, samples)
    assert set(POSTURES) <= set(result.totals_s) and result.undated_s == 120 and before[0].start is None
    assert "2 min could not be dated (run 1)" in caplog.text
    # Opening the port has reset the Uno, which must cost neither the open epoch nor the date.
    assert after[-1].is_open and 50 < sum(epoch.seconds for epoch in after) < 60
    assert age_s(after[0]) == pytest.approx(result.runs[1].seconds, abs=4)


def test_a_reset_that_no_host_caused_keeps_the_open_epoch_but_claims_no_date(model, samples):
    with worn(model, samples) as node:
        node.run_for(30)
        node.reset()
        node.run_for(15)
        first, second = api.history(node.port).runs
    assert (first.start, second.start is None) == (None, False) and 28 < first.seconds < 31


def test_events_have_the_references_times_and_confidence():
    model = api.load_model(golden_model("events"))
    in_g = stream_of(["shake", "stroke", "shake"], np.random.default_rng(1))
    samples = np.rint(1000 * in_g * model.input.channels[0].scale).astype(np.int16)
    with worn(model, samples) as node:
        node.run_for(len(samples) / 25 + 1)
        found = [
            (round(25 * e.start_s), round(25 * e.seconds), e.label, e.confidence)
            for e in api.history(node.port).events
        ]
    references = (
        np.concatenate(list(report_events(model, [taken]))) for taken in streams_taken(samples, len(samples))
    )
    expected = [
        [(a, b - a, model.labels[label - 1], c) for a, b, label, c in rows.tolist()] for rows in references
    ]
    assert len(found) == 3 and found in expected


def test_counts_equal_the_references_and_monitor_shows_them(tmp_path):
    model = step_counter()
    samples = np.rint(walk(40) * model.input.channels[0].scale).astype(np.int16)
    with worn(model, samples, speed=10) as node:
        node.run_for(70)
        result = api.history(node.port)
        seen = motegen("monitor", "--port", node.port, "--seconds", 20, "-o", tmp_path / "seen.csv").stdout
    assert_equals_reference(result.epochs[:3], model, samples)
    assert result.count >= 80 and list(result.totals_s) == [""]
    total = int(re.search(r"\ncount: (\d+)", seen)[1])
    rows = csv.DictReader((tmp_path / "seen.csv").read_text().splitlines())
    assert (
        20 < total == sum(int(row["count"]) for row in rows) and " a minute)" in seen and "(none)" not in seen
    )


def test_monitor_and_history_give_every_member_of_a_bundle(model, samples, tmp_path):
    def on_wrist(member):
        channels = tuple(dataclasses.replace(channel, node="wrist") for channel in member.input.channels)
        return dataclasses.replace(member, input=dataclasses.replace(member.input, channels=channels))

    gait = trained(simulated(), nodes=["thigh"], activities=("walk", "stand"), rate_hz=12.5, max_delay_s=3)
    gestures, steps = on_wrist(api.load_model(golden_model("events"))), step_counter()
    members = {
        "posture": on_wrist(model),
        "gait": on_wrist(gait),
        "hand": gestures,
        "steps": steps,
        "again": steps,
    }
    bundle = assemble(members, count_by="gait")
    scale, sensing = bundle.input.channels[0].scale, sensing_for_model(bundle, MPU)
    shakes_mg = 1000 * stream_of(["shake"], np.random.default_rng(1))
    in_mg = np.concatenate([shakes_mg, walk(15), samples[::3][:500] / model.input.channels[0].scale])
    played = np.rint(in_mg * scale).astype(np.int16)
    with worn(bundle, played, epoch_s=10, board=without_bootloader(emulated("mega")), speed=10) as node:
        node.run_for(len(played) / 25 + 15)
        kept = api.history(node.port, output=tmp_path / "day.csv", report=tmp_path / "day.html")
        printed = motegen(
            "monitor", "--port", node.port, "--seconds", len(played) / 25, "-o", tmp_path / "seen.csv"
        )
        with connect(node.port) as link:
            stream, reports = LiveStream(link, Reports.LABELS | Reports.SAMPLES), []
            while sum(isinstance(report, Sample) for report in reports) < len(played):
                reports += stream.read()
    assert_reports_equal_reference(bundle, sensing, reports)

    epochs = [epoch for epoch in kept.epochs if not epoch.gap_s][: len(played) // 250]
    first, last = bundle.delay, bundle.delay + round(25 * sum(epoch.seconds for epoch in epochs))
    found = {name: Counter() for name in members if name != "hand"}
    for epoch in epochs:
        for name, seconds in epoch.member_totals_s.items():
            found[name].update({label: round(25 * time) for label, time in seconds.items()})
        for name, counts in epoch.member_counts.items():
            found[name].update(counts)

    def expected(taken):
        whole, names = run_bundle(bundle, taken), ("", *bundle.labels)
        totals = {
            n: Counter(names[v] for v in whole.members[n].values[first:last]) for n in ("posture", "gait")
        }
        split = ("", *names[bundle.label_offsets["gait"] + 1 :][:2])
        return totals | {
            n: +Counter(dict(zip(split, t[last - 1], strict=True))) for n, t in whole.counts_by_label.items()
        }

    assert any(expected(taken) == found for taken in streams_taken(played, last))
    assert len(found["gait"]) > 1 and found["steps"].total() >= 12
    assert [(member.name, member.gives) for member in kept.members] == [
        (m.name, m.role) for m in bundle.members
    ]
    assert ("hand", "shake") in [(event.member, event.label) for event in kept.events]
    for file in ("day.csv", "seen.csv"):
        assert {row["member"] for row in csv.DictReader((tmp_path / file).read_text().splitlines())} >= set(
            members
        )
    assert all(f"<span>{name}</span>" in (tmp_path / "day.html").read_text() for name in found)
    assert re.search(
        r"(?s)\[posture].*\[gait].*\[hand].*\nshake +1\n.*\[again]\ncount: \d+\nduring", printed.stdout
    )


def test_files_page_and_clearing(model, samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with worn(model, samples) as node:
        port = "history", "--port", node.port
        node.run_for(70)
        printed = motegen(*port, "-o", "day.csv", "--report", "day.html").stdout
        assert "epochs of 20 s" in printed and "walk" in printed and "<svg" in Path("day.html").read_text()
        rows = list(csv.DictReader(Path("day.csv").read_text().splitlines()))
        assert 68 < sum(float(row["seconds"]) for row in rows) < 80 and all(row["start"] for row in rows)
        whole = reported(*port)["epochs"][:3]

        assert "-o" in motegen(*port, "--clear", code=2).stderr
        assert "would be overwritten" in motegen(*port, "--clear", "-o", "day.csv", code=2).stderr
        assert ".csv or .json" in motegen(*port, "-o", "day.txt", code=2).stderr
        with monkeypatch.context() as full_disk:
            full_disk.setattr(_history.os, "fsync", lambda descriptor: open("/dev/full", "wb", 0).write(b"x"))  # noqa
            assert "No space" in motegen(*port, "--clear", "-o", "lost.json", code=2).stderr
        saved = reported(*port, "--clear", "-o", "day.json")
        assert saved == json.loads(Path("day.json").read_text())
        assert [epoch["totals_s"] for epoch in saved["epochs"][:3]] == [epoch["totals_s"] for epoch in whole]
        (rest,) = reported(*port)["epochs"]
        last = saved["epochs"][-1]
        assert rest["start_s"] == pytest.approx(last["start_s"] + last["seconds"]) and not last["is_open"]


def test_flashing_saves_the_history_first_and_never_renames_its_labels(model, samples, tmp_path, monkeypatch):
    need_tools("avrdude")
    other = sensor_model(25, MPU)
    api.save_model(other, tmp_path / "other.json")
    with worn(model, samples, board=emulated("uno")) as node:
        flash = "flash", tmp_path / "other.json", "--board", "uno", "--port", node.port
        node.run_for(70)
        with monkeypatch.context() as by_other_means:
            by_other_means.setattr(
                "motegen.api._flash._rescue_history", lambda *arguments, **options: (None, None)
            )
            motegen(*flash)
        names = set(api.history(node.port).totals_s)
        assert f"label 2 of model {model.hash:08x}" in names
        assert "walk" in api.history(node.port, model).totals_s
        with monkeypatch.context() as unwritable:
            unwritable.setenv("XDG_DATA_HOME", str(tmp_path / "other.json"))
            assert "nothing was flashed" in motegen(*flash, code=2).stderr
        result = motegen("flash", *flash[2:], "--recorder", "--sensor", "mpu6050", "--rate", 25, "--json")
        saved = Path(json.loads(result.stdout)["saved_history"])
        assert f"saved in {saved}" in result.stderr and names <= set(
            json.loads(saved.read_text())["totals_s"]
        )
        assert "keeps no history" in motegen("history", "--port", node.port, code=2).stderr
        api.flash(model, "uno", node.port)
        node.run_for(3)
        assert reported(*flash)["saved_history"]
        node.run_for(3)
        assert {run.model_hash for run in api.history(node.port).runs} == {f"{other.hash:08x}"}


def test_a_node_that_a_host_left_in_a_replay_goes_back_to_work(model, samples):
    with worn(model, samples, epoch_s=300) as node:
        with connect(node.port) as link:
            link.ask(Request.BEGIN)
        node.run_for(660)
        result = api.history(node.port)
    assert sum(epoch.gap_s for epoch in result.epochs) == pytest.approx(600, abs=15)
    assert sum(result.totals_s.values()) > 45


def test_monitor_writes_what_it_sees(model, samples, tmp_path):
    with worn(model, samples) as node:
        node.run_for(5)
        seen = reported("monitor", "--port", node.port, "--seconds", 2, "-o", tmp_path / "seen.csv")
        assert (
            "never overwritten"
            in motegen("monitor", "--port", node.port, "-o", tmp_path / "seen.csv", code=2).stderr
        )
    rows = list(csv.DictReader((tmp_path / "seen.csv").read_text().splitlines()))
    spans = [(span["label"], span["end_s"]) for span in seen["spans"] if span["label"]]
    assert spans and [(row["label"], float(row["end_s"])) for row in rows] == spans


def test_size_gives_its_bytes_and_its_current(model):
    size = api.size(model, emulated("xiao-nrf52840"), sensor="lsm6ds3tr-c")
    assert (size.history.epoch_s, size.history.storage_bytes) == (60, 128 * 1024)
    assert 800 < size.history.flash_bytes < 2500 and size.history.wears_out_years > 100
    assert 0 < size.current.parts_ua["history"] < 0.1


def test_the_history_leaves_the_enrolment_store_and_the_image_alone(model, tmp_path):
    enrolling = api.load_model(golden_model("lcf-enrol"))
    store_bytes = enrolling.stages[-2].layout.bytes
    beside = storage_of(load_board("mega"), enrolling)
    assert store_bytes <= beside.origin < store_bytes + 128 and beside.origin + beside.size_bytes == 4096
    small = replace(emulated("nrf52840-dk"), flash_bytes=32 * 1024)
    firmware = build_node(small, model, sensing_for_model(model, MPU), tmp_path)
    assert firmware.image.flash_bytes <= firmware.history.origin == 24 * 1024


def test_a_model_that_leaves_no_room_still_gets_a_node(model, tmp_path, caplog):
    sensing, uno = sensing_for_model(model, MPU), emulated("uno")
    bare = build_node(replace(uno, ram_bytes=1300), model, sensing, tmp_path, history=False)
    tight = replace(uno, flash_bytes=bare.image.flash_bytes + 100)
    assert build_node(tight, model, sensing, tmp_path).history is None and "keeps none" in caplog.text


@pytest.mark.parametrize(
    ("board", "epoch_s", "words"), [("uno", 0, "1 to 3600"), ("uno", 1, "wear"), ("pico", 60, "keeps none")]
)
def test_an_epoch_that_cannot_work_is_refused(board, epoch_s, words, model, tmp_path):
    with pytest.raises(api.InputError, match=words):
        build_node(
            emulated(board), model, sensing_for_model(model, MPU), tmp_path, emulated=True, epoch_s=epoch_s
        )


def test_the_flash_driver_erases_and_writes_qemus_nrf51(model, tmp_path):
    """QEMU models the flash controller. Its board has no sensor, so each epoch is a gap."""
    board = replace(emulated("microbit"), flash_bytes=32 * 1024)
    firmware = build_node(board, model, sensing_for_model(model, MPU), tmp_path, epoch_s=5)
    with emulated_board(board, firmware.image.hex) as node, connect(node.port) as link:
        for _ in range(firmware.history.pages + 2):  # each clearing takes a page, so the ring comes round
            (reader := HistoryReader(link)).seal()
            reader.forget()
        time.sleep(2.5)
        epochs = [record for record in reader.seal().records if isinstance(record, EpochRecord)]
    assert epochs and all(list(epoch.tracks[0]) == [GAP] for epoch in epochs)
