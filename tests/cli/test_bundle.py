"""`bundle`, and the commands that take its file."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from motegen import api
from motegen.api._deployables import unlabelled_set
from motegen.codegen.host import host_compiler
from motegen.model.bundle.assembly import assemble
from motegen.model.bundle.reference import returned_labels, run_bundle
from motegen.recordings.reading import read_recordings
from motegen.recordings.simulation import simulate_wearer
from motegen.recordings.tidy import write_tidy
from tests.cli.running import motegen, reported
from tests.counted import RATE_HZ, rest, step_counter, walk, write_csv
from tests.gestures import gesture
from tests.needs import need_tools
from tests.release import golden_model


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two activity models of the thigh, at 25 and at 10 Hz, and a recording of a further wearer."""
    folder = tmp_path_factory.mktemp("bundle")
    for number in (1, 2):
        with (folder / f"s{number}.csv").open("w", encoding="utf-8", newline="") as stream:
            write_tidy(stream, [simulate_wearer(number, rounds=1)])
    for name, rate_hz, activities in (
        ("gait", 25, ["stand", "walk", "run"]),
        ("Slow one", 10, ["sit", "stand"]),
    ):
        options = api.TrainOptions(method="lda", nodes=["thigh"], activities=activities, rate_hz=rate_hz)
        api.train(folder / "s1.csv", options, output=folder / f"{name}.json")
    return folder


@pytest.fixture(scope="module")
def band(folder):
    models = [folder / "gait.json", folder / "Slow one.json"]
    return api.bundle(models, folder / "band.json", data=folder / "s2.csv")


def test_a_change_of_samples_is_refused_or_measured(folder, band):
    words = ("bundle", folder / "gait.json", folder / "Slow one.json", "-o", folder / "refused.json")
    said = motegen(*words, code=2).stderr
    assert "slow_one would get samples averaged down from 25 to 10 Hz" in said and "--beside" in said
    assert not (folder / "refused.json").exists()
    gait, slow = band.members
    assert (gait.differences, gait.agreement) == ((), None)
    assert 0.9 < slow.agreement <= 1 and slow.score_in_bundle == pytest.approx(slow.score_alone, abs=0.02)
    assert band.labels == ("stand", "walk", "run", "sit", "slow_one stand")


def test_members_are_named_by_the_user_their_file_or_their_folder(folder, tmp_path):
    for name in ("left", "right"):
        (tmp_path / name).mkdir()
        shutil.copy(folder / "gait.json", tmp_path / name / "model.json")
    models = (*tmp_path.glob("*/model.json"), f"third={folder / 'gait.json'}")
    result = reported("bundle", *models, "-o", tmp_path / "band.json")
    assert {member["name"] for member in result["members"]} == {"left", "right", "third"}


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        (["gait.json"], "at least two models"),
        (["gait.json", "gait.json"], "two members would be called"),
        (["gait.json", "a b=gait.json"], "cannot name a member"),
        (["gait.json", "band.json"], "is a bundle of gait, slow_one"),
        (["gait.json", "again=gait.json", "--gate"], "withheld while the wearer is still"),
    ],
)
def test_bad_requests_are_refused(folder, band, monkeypatch, words, problem):
    monkeypatch.chdir(folder)
    assert problem in motegen("bundle", *words, "-o", "refused.json", code=2).stderr


def test_it_never_replaces_one_of_its_members(folder):
    before = (folder / "gait.json").read_bytes()
    motegen("bundle", folder / "gait.json", f"b={folder / 'gait.json'}", "-o", folder / "gait.json", code=2)
    assert (folder / "gait.json").read_bytes() == before


def test_predict_and_evaluate_take_each_member(folder, band):
    data = folder / "s2.csv"
    assert list(api.predict(band.output, data)) == list(api.predict(folder / "gait.json", data))
    assert {span.label for span in api.predict(band.model, data, member="slow_one")} >= {"sit", "stand"}
    scores = reported("evaluate", band.output, data, "--member", "slow_one")
    assert scores["weighted_f1"] == pytest.approx(band.members[1].score_in_bundle, abs=1e-4)
    assert (
        "choose from gait, slow_one" in motegen("predict", band.output, data, "--member", "x", code=2).stderr
    )


def test_evaluate_scores_every_member_and_a_limit_binds_for_each(folder, band):
    data = folder / "s2.csv"
    each = {name: api.evaluate(band.model, data, member=name).weighted_f1 for name in ("gait", "slow_one")}
    members = reported("evaluate", band.output, data)["members"]
    assert {name: scores["weighted_f1"] for name, scores in members.items()} == each
    result = motegen("evaluate", band.output, data, "--min-f1", sum(each.values()) / 2, code=1)
    assert f"{min(each, key=each.get)}: the weighted F1" in result.stderr and "[slow_one]" in result.stdout


def test_the_time_in_which_the_gate_is_shut_is_scored(folder):
    """The wearer's label changes while the sensor lies still, so the label that stands is wrong for 40 s."""
    wearer = simulate_wearer(2, rounds=1)
    stand, walking = (
        wearer.values[wearer.labels == wearer.label_names.index(name)][60:] for name in ("stand", "walk")
    )
    seconds = round(20 * wearer.rate_hz)
    values = np.concatenate(
        [np.tile(stand.mean(axis=0), (3 * seconds, 1)), np.resize(walking, (seconds, walking.shape[1]))]
    )
    labels = np.repeat([wearer.label_names.index(name) for name in ("stand", "run", "run", "walk")], seconds)
    data = folder / "still.csv"
    with data.open("w", encoding="utf-8", newline="") as stream:
        write_tidy(stream, [replace(wearer, values=values, labels=labels.astype(wearer.labels.dtype))])
    gait = api.load_model(folder / "gait.json")
    gated = api.bundle(
        {"a": replace(gait, sensor_check=None), "b": gait}, data=folder / "s2.csv", gate=True
    ).model
    scores = api.evaluate(gated, data, member="a")
    assert scores.samples == pytest.approx(80 * 25, abs=2) and scores.accuracy == pytest.approx(0.5, abs=0.05)


def test_counts_and_events_after_a_long_rest_are_scored_at_their_true_times(tmp_path):
    random, gestures = np.random.default_rng(1), api.load_model(golden_model("events"))
    resting, shake = np.tile([0.0, 0, 1000], (60 * RATE_HZ, 1)), 1000 * gesture("shake", random)
    values = np.vstack([resting, walk(40), shake, rest(5, random)])
    data, at_s = write_csv(tmp_path / "day.csv", values, ""), (len(values) - len(shake)) / RATE_HZ - 5
    (tmp_path / "day.labels.csv").write_text(
        f"start_s,end_s,label\n{at_s},{at_s + len(shake) / RATE_HZ},shake\n"
    )
    (tmp_path / "counts.csv").write_text("file,count\nday.csv,40\n")
    gated = assemble({"hand": gestures, "steps": step_counter()}, gate=True)
    assert (
        len(run_bundle(gated, unlabelled_set(gated, read_recordings([data])).clips[0].samples).admitted)
        < len(values) - 1000
    )
    members = api.evaluate(gated, tmp_path).members
    assert members["hand"].events.found_rate == 1 and members["steps"].counts.mean_error < 0.06


def test_the_time_at_rest_keeps_its_label_and_its_place(folder):
    data = folder / "s2.csv"
    gated = api.bundle({"a": folder / "gait.json", "b": folder / "gait.json"}, data=data, gate=True)
    alone, resting = (list(api.predict(model, data)) for model in (folder / "gait.json", gated.model))
    assert resting != alone and resting[-1].end_s == pytest.approx(alone[-1].end_s, abs=0.1)
    samples = unlabelled_set(gated.model, read_recordings([data])).clips[0].samples
    returned = returned_labels(gated.model, run_bundle(gated.model, samples))[gated.model.delay :]
    on_the_node = np.array([None, *gated.labels])[returned]
    predicted = np.repeat([span.label for span in resting], [span.samples for span in resting])
    assert np.mean([a == b for a, b in zip(on_the_node, predicted, strict=False)]) > 0.995


def test_verify_compares_it_on_this_computer(folder, band):
    assert reported("verify", band.output, folder / "s2.csv")["ok"]
    assert "one node" in motegen("verify", band.output, folder / "s2.csv", "--split", code=2).stderr


def test_a_package_passes_its_self_test(band, tmp_path):
    files = api.generate(band.model, tmp_path, package="cmake", name="band").files
    main = '#include "band_selftest.h"\nint main(void) { static band_state_t s; return band_selftest(&s); }\n'
    (tmp_path / "main.c").write_text(main)
    sources = [file for file in files if file.name == "band.c" or file.name.endswith("selftest.c")]
    subprocess.run(
        [*host_compiler(), "-Iinclude", "main.c", *sources, "-o", "main"], cwd=tmp_path, check=True
    )
    assert len(sources) == 4 and subprocess.run([Path(tmp_path, "main")]).returncode == 0


@pytest.mark.slow
def test_size_gives_each_members_share(band):
    need_tools("avr-gcc")
    size = api.size(band.model, "uno")
    assert [member.name for member in size.members] == ["gait", "slow_one", "(shared)"]
    assert sum(member.flash_bytes for member in size.members) == size.flash_bytes
    assert sum(member.ram_bytes for member in size.members) == size.ram_bytes
    assert all(member.flash_bytes > 100 for member in size.members)
