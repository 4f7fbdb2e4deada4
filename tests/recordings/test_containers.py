"""Arrays, keys and archives: each is used, listed as left out, or stops the reading."""

import io
import json
import re
import subprocess
import sys
import tarfile
import zipfile
from collections import Counter
from pathlib import Path

import cbor2
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from scipy.io import savemat

from motegen import api
from motegen.base.errors import InputError
from tests.recordings.made import labels_of, read, read_one, refusal, settle, text
from tests.recordings.worn import worn

CLIPS = worn(0.3).reshape(6, 100, 3)
NAMES = np.array(["walk", "run", "sit"] * 2)
CODES = np.array([0, 1, 2] * 2)


def plain_data(value):
    if isinstance(value, dict):
        return {key: plain_data(inner) for key, inner in value.items()}
    return [plain_data(inner) for inner in value] if isinstance(value, list) else np.asarray(value).tolist()


def saved(path, content):
    match path.suffix:
        case ".npz":
            np.savez(path, **content)
        case ".mat":
            savemat(path, content, do_compression=True)
        case ".cbor":
            path.write_bytes(cbor2.dumps(plain_data(content)))
        case ".parquet":
            parquet.write_table(pa.table(plain_data(content)), path)
        case _:
            path.write_text(json.dumps(plain_data(content)))
    return path


def axes(samples, form="{}"):
    return {form.format(axis): samples[..., place] for place, axis in enumerate("xyz")}


def cells(arrays):
    cell = np.empty(len(arrays), object)
    cell[:] = list(arrays)
    return cell


SIX_CLIPS = {
    "y first.npz": {"y": NAMES, "x": CLIPS},
    "axes first.npz": {"data": CLIPS.transpose(0, 2, 1), "labels": NAMES.astype("S")},
    "an array an axis.npz": axes(CLIPS, "acc_{}") | {"y": NAMES},
    "class names.npz": {"X": CLIPS, "y": CODES, "class_names": NAMES[:3]},
    "one-hot.npz": {"X": CLIPS, "Y": np.eye(3)[CODES], "classes": NAMES[:3]},
    "label a sample.npz": {"X": CLIPS, "y": NAMES.repeat(100).reshape(6, 100)},
    "camel case.npz": {"trainX": CLIPS[:3], "testX": CLIPS[3:], "testY": NAMES[3:], "trainY": NAMES[:3]},
    "unknown name.npz": {"X": CLIPS, "what": NAMES, "mean": np.zeros(3), "weights": np.eye(20)},
    "clips last.mat": {
        "acc": CLIPS.transpose(1, 2, 0),
        "activity": CODES + 1,
        "activities": cells(NAMES[:3]),
    },
    "cells.mat": {"data": cells(CLIPS), "labels": cells(NAMES)},
    "structs.mat": {"trials": [{"acc": c, "activity": n} for c, n in zip(CLIPS, NAMES, strict=True)]},
    "parts.json": {"train": {"X": CLIPS[:4], "y": NAMES[:4]}, "test": {"X": CLIPS[4:], "y": NAMES[4:]}},
    "matrices.cbor": {"items": [{"gesture": n, "data": c} for c, n in zip(CLIPS, NAMES, strict=True)]},
    "rows.json": {
        "takes": [
            {"meta": {"label": name}, "samples": [axes(row) for row in clip]}
            for clip, name in zip(CLIPS, NAMES, strict=True)
        ]
    },
    "short clocks.json": {
        "clips": [{"t": np.arange(100) * 20, "label": n} | axes(c) for c, n in zip(CLIPS, NAMES, strict=True)]
    },
    "numbered keys.mat": {f"{name}{n // 3}": CLIPS[n] for n, name in enumerate(NAMES)},
    "six channels.npz": {"X": np.dstack([200 * (CLIPS - CLIPS.mean(axis=(0, 1))), CLIPS]), "y": NAMES},
    "samples.npz": {"samples": CLIPS, "labels": NAMES},
    "numbered parts.npz": {"X1": CLIPS[:3], "y2": NAMES[3:], "X2": CLIPS[3:], "y1": NAMES[:3]},
    "lists.parquet": axes(CLIPS) | {"label": NAMES},
}


@pytest.mark.parametrize("name", SIX_CLIPS)
def test_clips_keep_their_labels(folder, name):
    found = read(saved(folder / f"data{Path(name).suffix}", SIX_CLIPS[name]), rate_hz=50)
    assert [set(labels_of(clip)) for clip in found] == [{label} for label in NAMES]
    np.testing.assert_allclose([clip.values for clip in found], 1000 * CLIPS, atol=0.01)


@pytest.mark.parametrize(
    "content",
    [
        {"columns": ["z", "y", "x"], "index": np.arange(100), "data": CLIPS[0, :, ::-1], "fs": 50},
        {
            name: dict(enumerate(column))
            for name, column in (axes(CLIPS[0]) | {"t": np.arange(100) / 50}).items()
        },
        {"meta": {"sampling_rate": "50 Hz", "heart_rate": 70}, "acc": CLIPS[0].T, "mag": CLIPS[1]},
        {"dt": 0.02, "unit": "m/s2", "signal": CLIPS[0] * 9.80665},
        {"log": np.c_[np.arange(100) * 20, CLIPS[0]]},
    ],
)
def test_one_recording(folder, content):
    recording = read_one(saved(folder / "data.json", content))
    assert (recording.rate_hz, recording.nodes) == (50, ("sensor",))
    np.testing.assert_allclose(recording.values, 1000 * CLIPS[0], atol=0.01)


def test_keys_name_subjects_labels_and_nodes(folder):
    content = {
        s: {a: {"left_wrist": CLIPS[0], "hip": CLIPS[1]} for a in ("sit", "zap")} for s in ("S1", "S2")
    }
    found = read(saved(folder / "data.mat", content | {"Fs": 50}))
    assert [(r.subject, *set(labels_of(r))) for r in found] == [
        (s, a) for s in ("s1", "s2") for a in ("sit", "zap")
    ]
    assert {r.nodes for r in found} == {("hip", "left_wrist")}


def test_clips_at_different_rates(folder):
    clips = [{"fs": 50, "label": "sit"} | axes(CLIPS[0]), {"fs": 100, "label": "run"} | axes(CLIPS[1])]
    assert [(r.rate_hz, len(r)) for r in read(saved(folder / "a.json", clips))] == [(50, 100), (100, 100)]


@pytest.mark.parametrize(
    ("content", "case", "subjects", "labels"),
    [
        ({"ann": CLIPS[0], "bo": CLIPS[1]}, "people", {"ann", "bo"}, set()),
        ({"zig": CLIPS[0], "zag": CLIPS[1]}, "activities", {None}, {"zig", "zag"}),
        ({"X": CLIPS, "code": CODES}, "holds the labels", {None}, {"0", "1", "2"}),
        ({"X": CLIPS, "y": NAMES, "groups": np.arange(6) // 3}, "holds the subjects", {"0", "1"}, set(NAMES)),
        ({"X": CLIPS, "y": NAMES[:5]}, "without it", {None}, set()),
    ],
)
def test_a_doubt_stops_and_the_printed_lines_settle_it(folder, content, case, subjects, labels):
    path = saved(folder / "data.npz", content | {"fs": 50})
    settle(path, case)
    found = read(path)
    assert {r.subject for r in found} == subjects
    assert {label for r in found for label in r.label_names} == labels


def test_inspect_lists_what_is_left_out(folder, file):
    saved(folder / "a.npz", {"acc": CLIPS[0], "mag": CLIPS[1], "fs": 50, "firmware": "1.2"})
    file(text("time,x,y,z,battery", labels=["97"] * 400), "b.csv")
    file(b"\xff\xd8", "photo.jpg")
    with zipfile.ZipFile(folder / "c.zip", "w") as archive:
        archive.writestr("c.csv", text())
        archive.writestr("docs/README.md", "hello")
    assert {(Path(entry.file).name, entry.part) for entry in api.inspect(folder).left_out} == {
        ("a.npz", "array 'mag'"),
        ("a.npz", "key 'firmware'"),
        ("b.csv", "column 'battery'"),
        ("photo.jpg", ""),
        ("README.md", ""),
    }


@st.composite
def containers(draw):
    """A container, its extension, and the samples that it holds for each label."""
    suffix, content, held = draw(st.sampled_from([".npz", ".mat", ".json", ".cbor"])), {"fs": 50}, Counter()
    for part in draw(st.lists(st.sampled_from(["train", "test", "val"]), min_size=1, unique=True)):
        labels = draw(st.lists(st.sampled_from(["walk", "run", "sit"]), min_size=2, max_size=5))
        clips = CLIPS[: len(labels), : draw(st.integers(20, 100))]
        forms = ["block", "axes", "by label", *["records"] * (suffix != ".npz")]
        match draw(st.sampled_from(forms)):
            case "block":
                content |= {f"X_{part}": clips, f"y_{part}": np.array(labels)}
            case "axes":
                content |= axes(clips, part + "_acc_{}") | {f"{part}_labels": np.array(labels)}
            case "by label":
                content |= {f"{part}_{label}{n}": clips[n] for n, label in enumerate(labels)}
            case "records":
                ragged = [axes(clip) | {"z": clip[: len(clip) - draw(st.booleans()), 2]} for clip in clips]
                content[part] = [clip | {"label": label} for clip, label in zip(ragged, labels, strict=True)]
        for label in labels:
            held[label] += clips.shape[1]
    extras = {"notes": "fine", "mag": CLIPS[0], "rotation": np.eye(3), "version": 3, "seed": np.arange(7)}
    content |= {key: extras[key] for key in draw(st.sets(st.sampled_from(sorted(extras))))}
    return suffix, dict(draw(st.permutations(list(content.items())))), held


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(containers())
def test_samples_in_equal_samples_read_and_reported(tmp_path_factory, container):
    suffix, content, held = container
    result = api.inspect(saved(tmp_path_factory.mktemp("data") / f"data{suffix}", content))
    reported = sum(entry.samples for entry in result.left_out)
    assert result.recordings[0].samples + reported == held.total()
    for label, samples in held.items():
        assert samples - reported <= round(result.label_minutes[label] * 60 * 50) <= samples


def packed(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        for name, member in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(member)
            archive.addfile(entry, io.BytesIO(member))
        link = tarfile.TarInfo("link.csv")
        link.type, link.linkname = tarfile.SYMTYPE, "../outside.csv"
        archive.addfile(link)
    return content.getvalue()


@pytest.mark.parametrize(("pack", "name"), [(packed, "a.zip"), (tarred, "a.tar.gz"), (tarred, "a.tgz")])
def test_members_keep_their_folders_and_stay_inside(file, folder, pack, name):
    path = file(pack(dict.fromkeys(("s01/a.csv", "s02\\a.csv", "/../../s03/a.csv"), text().encode())), name)
    assert [recording.subject for recording in read(path)] == ["s01", "s02", "s03"]
    assert list(folder.iterdir()) == [path]


def test_an_archive_that_is_partly_unpacked_gives_the_rest(file, folder):
    file(packed({"walk.csv": text(labels=["walk"] * 400), "sit.csv": text(labels=["sit"] * 400)}), "s01.zip")
    file(text(labels=["walk"] * 400), "s01/walk.csv")
    assert sorted(r.label_names for r in read(folder)) == [("sit",), ("walk",)]


def test_archives_inside_archives_are_named_and_limited(file):
    content = packed({"walk.csv": "time,x,y,z\n0,0,0,1\n0.02,0,x,1\n0.04,0,0,1\n"})
    for _ in range(2):
        content = packed({"in.zip": content})
    assert re.search(r"data\.zip.in\.zip.in\.zip.walk\.csv, line 3", refusal(file(content, "data.zip")))
    assert "3 archives inside one another" in refusal(file(packed({"in.zip": content}), "data.zip"))


def bombs(folder):
    yield from sorted((Path(__file__).with_name("cases") / "limits").iterdir())
    zeros = np.zeros((1_500_000, 3))
    np.savez_compressed(folder / "zeros.npz", acc=zeros)
    savemat(folder / "nested.mat", {"outer": {"acc": zeros}}, do_compression=True)
    np.savez_compressed(folder / "tiny clips.npz", acc=np.zeros((300_000, 2, 3), np.int8))
    parquet.write_table(pa.table(axes(np.zeros((4_000_000, 3), np.int8))), folder / "zeros.parquet")
    (folder / "wide.zip").write_bytes(
        packed({f"{n}.zip": packed({"a.csv": bytes(9 << 20)}) for n in range(4)})
    )
    (folder / "zeros.tar.gz").write_bytes(tarred({"a.csv": bytes(20 << 20)}))
    cycle = {}
    cycle["x"] = cycle
    (folder / "cycle.cbor").write_bytes(cbor2.dumps(cycle, value_sharing=True))
    rows = {"payload": {"interval_ms": 10, "values": [[1.0] * 30_000] * 30_000}}
    (folder / "shared rows.cbor").write_bytes(cbor2.dumps(rows, value_sharing=True))
    yield from sorted(folder.iterdir())


CAPPED = """
import resource, sys
from motegen import api
api.inspect
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (2 << 30),) * 2)
for path in sys.argv[1:]:
    try:
        print(api.inspect(path).recordings[0].samples)
    except api.InputError as error:
        print(str(error).replace(path, ""))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are set as on Linux")
def test_small_files_that_unfold_end_within_caps_on_memory_and_time(folder):
    paths = list(bombs(folder))
    run = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, check=True)
    *results, peak_mib = run.stdout.splitlines()
    outcome = dict(zip((path.name for path in paths), results, strict=True))
    assert outcome.pop("long_text.parquet") == "5000"
    assert "not a valid NumPy file" in outcome.pop("cut.npz")
    assert "no arrays of x, y and z" in outcome.pop("header.npz")
    assert [name for name, message in outcome.items() if "limit" not in message] == []
    assert int(peak_mib) < 600


def test_python_objects_are_not_loaded(folder):
    np.savez(folder / "a.npz", X=CLIPS, y=NAMES.astype(object))
    with pytest.raises(InputError, match=r"astype\(str\)"):
        api.inspect(folder / "a.npz")
