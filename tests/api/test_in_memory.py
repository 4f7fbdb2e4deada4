"""DataFrames and arrays go wherever files do, and a model's features and scores come back as arrays."""

import io

import numpy as np
import pyarrow as pa
import pytest

from motegen import api
from tests.recordings.worn import TIMES, save, worn

SAMPLES = np.r_[worn(0.01), worn(0.4)].round(4)
LABELS = ["sit"] * 600 + ["walk"] * 600
COLUMNS = {"time_ms": np.arange(1200) * 20} | dict(zip(("ax", "ay", "az"), SAMPLES.T, strict=True))
LDA = api.TrainOptions(method="lda")


def tidy(data):
    api.convert(data, text := io.StringIO())
    return text.getvalue()


@pytest.fixture(scope="module")
def model():
    return api.train(api.recording(SAMPLES, rate_hz=50, labels=LABELS), LDA).model


@pytest.mark.parametrize("library", ["pyarrow", "pandas", "polars"])
def test_a_frame_reads_as_its_file_does(tmp_path, model, library):
    module = pytest.importorskip(library)
    frame = (pa.table if library == "pyarrow" else module.DataFrame)(COLUMNS | {"activity": LABELS})
    rows = np.c_[np.column_stack(list(COLUMNS.values())), LABELS]
    path = save(tmp_path / "a.csv", rows, "time_ms,ax,ay,az,activity", "%s")
    assert tidy(frame) == tidy(path) == tidy(api.recording(SAMPLES, rate_hz=50, labels=LABELS))
    assert api.train(frame, LDA).model.stages == model.stages
    assert list(api.predict(model, frame)) == list(api.predict(model, path))
    assert len(api.inspect([frame, path, frame]).recordings) == 3


def test_the_index_of_a_pandas_frame_is_its_time():
    pandas = pytest.importorskip("pandas")
    for index in (pandas.to_timedelta(TIMES, "s"), pandas.to_datetime(1.7e9 + TIMES, unit="s", utc=True)):
        (found,) = api.inspect(pandas.DataFrame(worn(), index, ["x", "y", "z"])).recordings
        assert (found.rate_hz, found.samples) == (50, 600)


def test_clips_nodes_and_subjects_from_an_array():
    clips = np.c_[SAMPLES, SAMPLES[:, ::-1]].reshape(4, 300, 6) * 4096
    data = api.recording(
        clips,
        rate_hz=np.float64(25),
        unit=4096,
        node=["hip", "arm"],
        labels=[0, 0, None, 1],
        subject=list("aabb"),
    )
    result = api.inspect(data)
    assert ([node.name for node in result.recordings[0].nodes], result.recordings[0].gaps) == (
        ["hip", "arm"],
        3,
    )
    assert result.subject_minutes == {"a": {"0": 0.4}, "b": {"": 0.2, "1": 0.2}}


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (lambda: SAMPLES, "wrapped in api.recording"),
        (lambda: COLUMNS, "cannot take a dict"),
        (lambda: pa.table({"a": [1, 2], "b": [3, 4]}), "<DataFrame 1> has no columns of acceleration"),
        (lambda: api.recording(SAMPLES.T, rate_hz=50), r"shape \(3, 1200\)"),
        (lambda: api.recording(SAMPLES, rate_hz=50, labels=LABELS[1:]), r"labels have the shape \(1199,\)"),
        (lambda: api.recording(SAMPLES, rate_hz=0), "cannot be 0"),
        (lambda: api.recording(SAMPLES, rate_hz=50, unit="furlongs"), "unknown unit"),
    ],
)
def test_bad_data(data, reason):
    with pytest.raises(api.InputError, match=reason):
        api.inspect(data())


def test_features_and_scores_for_each_window(model):
    data = api.recording(SAMPLES, rate_hz=50, labels=LABELS, subject="ann")
    features, scores = api.features(model, data), api.scores(model, data)
    assert np.asarray(features).shape == (len(scores.values), len(features.names))
    assert (
        set(features.subjects) == {"ann"}
        and (features.labels == "walk").tolist() == (features.time_s >= 12).tolist()
    )
    clear = np.abs(scores.time_s - 12) > 2
    assert (np.array(scores.names)[scores.values.argmax(axis=1)] == scores.labels)[clear].all()
    mean_x = next(place for place, name in enumerate(features.names) if "mean" in name and "x" in name)
    assert features.units[mean_x] == "mg"
    assert features.values[0, mean_x] == pytest.approx(1000, abs=5)


@pytest.mark.parametrize(
    "labels", [np.array(LABELS, "S"), np.array(LABELS)[:, None]], ids=["bytes", "column"]
)
def test_labels_as_numpy_holds_them(labels):
    expected = tidy(api.recording(SAMPLES, rate_hz=50, labels=LABELS))
    assert tidy(api.recording(SAMPLES, rate_hz=50, labels=labels)) == expected


@pytest.mark.parametrize("labels", [["sit", "walk"], [LABELS[:500], LABELS[600:]]], ids=["clips", "samples"])
def test_clips_of_different_lengths(labels):
    result = api.inspect(api.recording([SAMPLES[:500], SAMPLES[600:]], rate_hz=50, labels=labels))
    assert result.recordings[0].gaps == 1
    assert result.label_minutes == pytest.approx({"sit": 10 / 60, "walk": 12 / 60}, abs=1e-5)


def test_masked_values_are_missing():
    spoiled = SAMPLES.copy()
    spoiled[100:103] = 99
    (found,) = api.inspect(api.recording(np.ma.masked_equal(spoiled, 99), rate_hz=50)).recordings
    assert found.interpolated == 3


def test_the_names_of_a_frame_are_not_overruled_by_its_order():
    pandas = pytest.importorskip("pandas")
    with pytest.raises(api.InputError, match="not in the order x, y, z"):
        api.recording(pandas.DataFrame(SAMPLES, columns=["az", "ay", "ax"]), rate_hz=50)
    levels = pandas.MultiIndex.from_product([["acc"], list("zyx")])
    frame = pandas.DataFrame(SAMPLES[:, ::-1], pandas.to_timedelta(COLUMNS["time_ms"], "ms"), levels)
    assert tidy(frame) == tidy(api.recording(SAMPLES, rate_hz=50))
