"""No command replaces a file that it reads, a recording or a label track, or leaves a part of a file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.csv
import pytest

from motegen import api
from tests.cli.running import motegen, reported
from tests.cli.test_record_clips import repetitions
from tests.editor.data import read_back, write_unlabelled
from tests.gestures import RATE_HZ, as_text
from tests.wearers import simulated, simulated_model, write_recordings

TRACK = "start_s,end_s,label\n0,4,walk\n4,9,sit\n"
QUICK = "--method lda --features instant-axes --smooth none"
posix = pytest.mark.skipif(os.name != "posix", reason="needs links, a shell and resource limits")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    write_recordings(folder / "data", simulated())
    api.save_model(simulated_model(), folder / "model.json")
    for name in ("a.csv", "b.csv", "b.export"):
        shutil.copy(folder / "data" / ("r1.csv" if name == "a.csv" else "r2.csv"), folder / name)
    for name in ("a.labels.csv", "spans.csv"):
        (folder / name).write_text(TRACK)
    (folder / "b.labels.csv").write_text("time_s,label\n0,walk\n4,sit\n")
    (folder / "motegen.toml").write_text("version = 1\n")
    return folder


@pytest.fixture
def folder(original, tmp_path, monkeypatch):
    shutil.copytree(original, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def in_shell(line, **settings):
    line = line.replace("motegen", f"{sys.executable} -m motegen.cli")
    return subprocess.run(line, shell=True, capture_output=True, text=True, **settings)


@pytest.mark.parametrize(
    "line",
    [
        "predict model.json a.csv --events -o a.labels.csv",
        "predict model.json a.csv --events -o spans.csv",
        "predict model.json a.csv -o b.labels.csv",
        "predict model.json a.csv -o b.csv",
        "predict model.json a.csv --json -o b.export",
        "predict model.json a.csv -o missing/../a.csv",
        "predict model.json a.csv -o model.json",
        "predict model.json a.csv -o motegen.toml",
        f"train a.csv {QUICK} --track spans.csv -o spans.csv",
        f"train data {QUICK} -o b.csv",
        f"train data {QUICK} -o new.json --report a.labels.csv",
        f"train data {QUICK} -o new.json --report model.json",
        "evaluate model.json data --background b.csv --report b.csv",
        "inspect a.csv --report a.labels.csv",
        "train data --like model.json -o model.json",
        "fit data --board uno -o b.csv",
        "convert a.csv -o b.csv",
        "convert a.csv -o spans.csv",
        "convert a.csv -o model.json",
    ],
)
def test_a_command_replaces_no_input_recording_or_track(folder, line):
    before = contents(folder)
    assert "would be overwritten" in motegen(*line.split(), code=2).stderr
    assert contents(folder) == before


@posix
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_a_link_to_a_track_is_the_track(folder, link):
    link(folder / "out.csv", folder / "a.labels.csv")
    said = motegen("predict", "model.json", "a.csv", "--events", "-o", "out.csv", code=2)
    assert "would be overwritten" in said.stderr and (folder / "out.csv").read_text() == TRACK


def test_python_is_guarded_too(folder):
    before, model = contents(folder), api.load_model("model.json")
    for call in (
        lambda: api.save_model(model, "a.csv"),
        lambda: api.train("data", like="model.json", output="./model.json"),
        lambda: api.evaluate(model, "data", background="b.csv", report="b.csv"),
        lambda: api.enrol("no port", "model.json", output="model.json"),
        lambda: api.convert("a.csv", "b.csv"),
        lambda: api.inspect("a.csv", report="a.labels.csv"),
    ):
        with pytest.raises(api.InputError, match="would be overwritten"):
            call()
    api.save_model(model, "model.json")
    assert contents(folder) == before


def test_a_command_can_be_run_again(folder):
    for file in ("a.csv", "b.csv"):
        motegen("predict", "model.json", file, "-o", "samples.csv")
        motegen("predict", "model.json", file, "--events", "-o", "events.csv")
        motegen("predict", "model.json", file, "--json", "-o", "spans.json")
        motegen("inspect", file, "--report", "report.html")
        motegen("convert", "a.csv", "-o", "tidy.csv.gz")
        motegen("predict", "model.json", "data/r1.csv", "--events", "-o", "data/r1.labels.csv")
    assert (folder / "samples.csv").read_text() == motegen("predict", "model.json", "b.csv").stdout


def test_a_model_among_its_recordings_can_be_trained_again(folder):
    for activities in ("walk,sit", "walk,stand"):
        motegen("train", "data", *QUICK.split(), "--activities", activities, "-o", "data/model.json")
    assert api.load_model("data/model.json").labels == ("walk", "stand")


def test_a_predicted_track_that_was_corrected_is_kept(folder):
    words = "predict", "model.json", "data/r1.csv", "--events", "-o", "data/r1.labels.csv"
    motegen(*words)
    track = folder / "data" / "r1.labels.csv"
    track.write_text(corrected := "".join(track.read_text().splitlines(keepends=True)[:-1]))
    motegen(*words, code=2)
    assert track.read_text() == corrected


@pytest.mark.parametrize("way", ["stdout --events", "stdout", "file --events", "file", "json", "python"])
def test_predictions_saved_as_a_track_are_suggestions_and_never_labels(folder, way):
    recording = write_unlabelled(folder / "new", simulated(1)) / "r1.csv"
    track, (where, *options) = recording.with_name("r1.labels.csv"), way.split()
    words = "predict", "model.json", recording, *options
    if where == "stdout":  # as through `>` or `| tee`
        track.write_text(motegen(*words).stdout)
    elif where == "file":
        motegen(*words, "-o", track)
    else:
        spans = map(vars, api.predict("model.json", recording))
        rows = list(spans) if where == "python" else reported(*words)["spans"]
        pyarrow.csv.write_csv(pyarrow.Table.from_pylist(rows), track)
    assert read_back(recording) == [] and api.label(recording).queue()


@posix
def test_output_is_not_appended_to_an_input(folder):
    before = contents(folder)
    assert (
        "standard output is the input a.csv" in in_shell("motegen predict model.json a.csv >> a.csv").stderr
    )
    assert contents(folder) == before


def test_the_demo_keeps_a_recording_that_it_did_not_simulate(folder):
    (folder / "demo" / "recordings").mkdir(parents=True)
    (folder / "demo" / "SIMULATED.txt").write_text("`motegen demo` wrote this folder\n")
    mine = shutil.copy(folder / "a.csv", folder / "demo" / "recordings" / "s01.csv")
    assert "would be overwritten" in motegen("demo", "-o", "demo", code=2).stderr
    assert mine.read_bytes() == (folder / "a.csv").read_bytes()


def on_a_full_disk(line, limit_bytes, **settings):
    """A limit on the size of files makes a write fail midway, as a full disk does."""
    import resource

    result = in_shell(
        line,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        **settings,
    )
    assert result.returncode == 2 and "error: cannot write" in result.stderr, result.stderr
    return result.stderr


@posix
def test_a_full_disk_leaves_only_whole_clips(tmp_path):
    line = f"motegen record --clips 3 --label shake --rate {RATE_HZ} -o {tmp_path}"
    said = on_a_full_disk(line, 90 * RATE_HZ, input=as_text(repetitions(0.5, 4, 0.5)))
    assert "1 whole clip kept" in said and [path.name for path in tmp_path.iterdir()] == ["shake-1.csv"]


@posix
def test_a_full_disk_leaves_a_recording_of_whole_rows(tmp_path):
    line = f"motegen record --label walking --rate 50 -o {tmp_path}/a.csv"
    said = on_a_full_disk(line, 5000, input="0,0,1\n" * 1000)
    _, *rows = (tmp_path / "a.csv").read_text().splitlines(keepends=True)
    assert rows[-1].endswith(",walking\n") and f"keeps the {len(rows)} samples" in said


@posix
@pytest.mark.parametrize(
    "line", ["predict model.json a.csv -o new.csv", "convert a.csv -o new.csv.gz", "generate model.json -o c"]
)
def test_a_full_disk_leaves_no_part_of_a_file(folder, line):
    before = contents(folder)
    on_a_full_disk(f"motegen {line}", 3000)
    assert contents(folder) == before
