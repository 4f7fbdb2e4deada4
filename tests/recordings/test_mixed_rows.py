"""Rows of different clips, subjects or loggers in one table, and windows that are flattened into rows."""

import numpy as np
import pytest

from tests.recordings.made import labels_of, read, read_one, refusal, settle
from tests.recordings.test_containers import CLIPS, NAMES, saved
from tests.recordings.test_public_layouts import HALVES, JUMPING, G, table
from tests.recordings.worn import TIMES

TAKES = np.arange(600) // 100
THREE = np.stack([np.roll(G, turn, axis=1) for turn in range(3)])


def in_turn(column, names, timed=True):
    columns = [TIMES.repeat(3)] * timed + [THREE.transpose(1, 0, 2).reshape(-1, 3), np.tile(names, 600)]
    return table("t," * timed + f"x,y,z,{column}", *columns)


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("column", ["subject", "trial", "label"])
def test_rows_that_were_sorted_by_time_come_apart(file, column, timed):
    found = read(file(in_turn(column, ["p", "q", "r"], timed)), rate_hz=50)
    np.testing.assert_allclose([recording.values for recording in found], 1000 * THREE, atol=0.01)
    assert [r.subject for r in found] == (list("pqr") if column == "subject" else [None] * 3)
    assert [labels_of(r)[0] for r in found] == (list("pqr") if column == "label" else [""] * 3)


@pytest.mark.parametrize(("column", "form"), [("mac", "C4:11:0A:22:31:F{}"), ("tag_id", "010-000-024-03{}")])
def test_addresses_tell_loggers_apart(file, column, form):
    recording = read_one(file(in_turn(column, list(map(form.format, "012")))))
    np.testing.assert_allclose(recording.values, 1000 * np.hstack(THREE), atol=0.01)


def test_shuffled_rows_are_refused(file):
    order = np.random.default_rng(0).permutation(600)
    assert "is shuffled" in refusal(file(table("t,x,y,z", TIMES[order], G[order])))


@pytest.mark.parametrize("column", ["rep", "filename", "gesture_id"])
def test_other_names_for_clips(file, column):
    found = read(file(table(f"x,y,z,label,{column}", JUMPING, HALVES, TAKES)), rate_hz=50)
    assert list(map(len, found)) == [100] * 6


def test_repetitions_within_one_stream_stay_together(file):
    assert len(read_one(file(table("x,y,z,label,rep", G, HALVES, TAKES)), rate_hz=50)) == 600


def test_an_unknown_column_at_which_the_signal_jumps_needs_a_word(file):
    path = file(table("x,y,z,label,k", JUMPING, HALVES, TAKES))
    settle(path, "clips", rate_hz=50)
    assert list(map(len, read(path, rate_hz=50))) == [100] * 6


def test_windows_in_rows_beside_a_subject_and_a_label(file):
    header = ",".join(["subject", *(f"{axis}{n}" for axis in "xyz" for n in range(100)), "label"])
    windows = JUMPING.reshape(6, 100, 3)
    found = read(
        file(table(header, [1, 1, 1, 2, 2, 2], windows.swapaxes(1, 2).reshape(6, -1), NAMES)), rate_hz=50
    )
    assert [(r.subject, labels_of(r)[0]) for r in found] == list(zip("111222", NAMES, strict=True))
    np.testing.assert_allclose([r.values for r in found], 1000 * windows, atol=0.01)


@pytest.mark.parametrize("clips", [CLIPS, CLIPS.swapaxes(1, 2)], ids=["by sample", "by axis"])
def test_flattened_windows_in_an_array(folder, clips):
    found = read(saved(folder / "data.npz", {"X": clips.reshape(6, -1), "y": NAMES}), rate_hz=50)
    np.testing.assert_allclose([r.values for r in found], 1000 * CLIPS, atol=0.01)


def test_stated_lengths_cut_the_padding(folder):
    lengths = [100, 40, 70, 100, 55, 20]
    found = read(saved(folder / "data.npz", {"X": CLIPS, "y": NAMES, "lengths": lengths}), rate_hz=50)
    assert list(map(len, found)) == lengths


def test_clips_under_random_keys(folder):
    clips = {
        f"-N{n}xZq{7 * n}": {"label": name, "user": "ann", "data": {"t": TIMES[:100], "acc": clip}}
        for n, (name, clip) in enumerate(zip(NAMES, CLIPS, strict=True))
    }
    assert [labels_of(r)[0] for r in read(saved(folder / "data.json", clips))] == list(NAMES)


def test_one_title_before_each_clip_keeps_them_apart(file):
    rows = [
        line for start, stop in ((0, 70), (70, 200), (200, 240)) for line in ("#", *table("", G[start:stop]))
    ]
    assert list(map(len, read(file(rows), rate_hz=50))) == [70, 130, 40]


def test_a_second_node_is_not_taken_for_a_magnetometer(file):
    settle(path := file(table("t,a_x,a_y,a_z,b_x,b_y,b_z", TIMES, *THREE[:2])), "if they are")
    assert len(read_one(path).nodes) == 2


def test_the_lines_for_a_table_without_a_header_name_its_columns(file):
    settle(path := file(table("", TIMES, *THREE[:2], TAKES // 3)), "are right")
    recording = read_one(path)
    np.testing.assert_allclose(recording.values, 1000 * np.hstack(THREE[:2]), atol=0.01)
    assert recording.label_names == ("0", "1")
