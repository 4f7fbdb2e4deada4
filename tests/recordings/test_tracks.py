import json

import pytest

from tests.recordings.made import (
    EPOCH,
    LABELS,
    MG,
    TIMES,
    assert_clean,
    labels_of,
    plain,
    read,
    read_one,
    refusal,
    text,
)

CSV = "start,end,label\n0,3,sit\n3,8,walk\n"
AUDACITY = "0.000000\t3.000000\tsit\n\\\t100.0\t200.0\n3.000000\t8.000000\twalk\n"


def elan(**tiers):
    slots = "".join(f'<TIME_SLOT TIME_SLOT_ID="t{ms}" TIME_VALUE="{ms}"/>' for ms in (0, 3000, 8000))
    body = "".join(
        f'<TIER TIER_ID="{tier}">'
        + "".join(
            f'<ANNOTATION><ALIGNABLE_ANNOTATION TIME_SLOT_REF1="t{a}" TIME_SLOT_REF2="t{b}">'
            f"<ANNOTATION_VALUE>{label}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>"
            for a, b, label in zip((0, 3000), (3000, 8000), labels, strict=True)
        )
        + "</TIER>"
        for tier, labels in tiers.items()
    )
    head = '<?xml version="1.0" encoding="UTF-8"?>\n'
    return f"{head}<ANNOTATION_DOCUMENT><TIME_ORDER>{slots}</TIME_ORDER>{body}</ANNOTATION_DOCUMENT>"


def regions(edges):
    spans = zip(edges, edges[1:], ("sit", "walk"), strict=False)
    return [{"start": a, "end": b, "instant": False, "timeserieslabels": [label]} for a, b, label in spans]


def task(edges=(0, 3, 8), name="data.csv"):
    result = [{"type": "timeserieslabels", "value": region} for region in regions(edges)]
    return {"id": 1, "annotations": [{"result": result}], "data": {"csv": f"/data/upload/1/0a1b2c3d-{name}"}}


TRACKS = [
    ("data.labels.csv", CSV),
    ("labels.csv", CSV),
    ("data_labels.csv", "0,3,sit\n3,8,walk"),
    ("data.labels.csv", "Activity;Start (s);End (s)\r\nsit;0,0;3,0\r\n\r\nwalk;3,0;8,0\r\n".encode("utf-16")),
    ("data.labels.csv", "start_ms,end_ms,class\n0,3000,sit\n3000,8000,walk\n"),
    ("data.labels.csv", "start,end,label\n0,3000,sit\n3000,8000,walk\n"),
    ("data.labels.csv", "first_sample,end_sample,label\n0,150,sit\n150,400,walk\n"),
    ("data.labels.csv", "onset\tduration\tlabel\n0\t3\tsit\n3\t5\twalk\n"),
    ("data.labels.csv", "time,label\n0,sit\n3,walk\n"),
    ("data.labels.csv", "start,end,label\n0:00,0:03,sit\n0:03,0:08,walk\n"),
    ("data.labels.csv", "time,event,label,notes\ns,,-,\n0,a,sit,\n3,b,walk,late\n"),
    ("data.txt", AUDACITY),
    ("data.eaf", elan(default=("sit", "walk"))),
    ("data.eaf", elan(speech=("a", "b"), activity=("sit", "walk"))),
    ("project-1-at-2024.json", json.dumps([task(), task((0, 1, 2), "other.csv")])),
    ("data.json", json.dumps([{"csv": "/data/upload/1/0a1b2c3d-data.csv", "label": regions((0, 3, 8))}])),
]


@pytest.mark.parametrize(("name", "content"), TRACKS, ids=range(len(TRACKS)))
@pytest.mark.parametrize("first_s", [0, EPOCH])
def test_tracks_are_found_beside_the_recording(file, folder, told, name, content, first_s):
    path = file(plain(first_s + TIMES, MG))
    file(content, name)
    assert_clean(read_one(path))
    assert_clean(read_one(folder))
    assert "WARNING" not in told()


@pytest.mark.parametrize(
    "edges",
    [
        (EPOCH, EPOCH + 3, EPOCH + 8),
        tuple((EPOCH + s) * 1000 for s in (0, 3, 8)),
        ("2024-03-05T11:00:00+01:00", "2024-03-05T11:00:03+01:00", "2024-03-05T11:00:08+01:00"),
        ("10:00:00", "10:00:03", "10:00:08"),
    ],
)
def test_tracks_with_dates(file, edges):
    path = file(plain(EPOCH + TIMES, MG))
    assert_clean(
        read_one(path, track=file("start,end,label\n{0},{1},sit\n{1},{2},walk".format(*edges), "a.csv"))
    )
    assert_clean(read_one(path, track=file(json.dumps([task(edges)]), "a.json")))


@pytest.mark.parametrize("edges", [(500, 503, 508), (0, 3, 8), (500_000, 503_000, 508_000)])
def test_a_clock_that_starts_late(file, told, edges):
    file("start,end,label\n{0},{1},sit\n{1},{2},walk".format(*edges), "labels.csv")
    assert_clean(read_one(file(text("millis,x,y,z", 500_000 + TIMES * 1000, labels=None))))
    assert "track_unit and track_offset_s" in told()


def test_label_studio_without_a_time_column_counts_rows(file):
    file(json.dumps([task((0, 150, 400))]), "export.json")
    assert_clean(read_one(file(text("x,y,z", None, labels=None)), rate_hz=50))


def test_offset_and_renaming(file):
    file("start,end,label\n10,13,1\n13,18,2\n", "video.csv")
    file('track = "video.csv"\ntrack_offset_s = -10\nlabels = { 1 = "sit", 2 = "walk" }', "motegen.toml")
    assert_clean(read_one(file(plain(values=MG))))


def test_overlaps_are_reported_and_left_unlabelled(file, told):
    file("start,end,label\n0,4,sit\n3,8,walk\n", "labels.csv")
    assert labels_of(read_one(file(plain()))) == LABELS[:150] + [""] * 50 + LABELS[200:]
    assert "1 overlap, first 'sit' and 'walk' for 1 s" in told()


def test_spans_outside_are_reported(file, told):
    file("start,end,label\n0,3,sit\n3,9,walk\n20,30,run\n5,5,clap\n", "labels.csv")
    assert labels_of(read_one(file(plain()))) == LABELS
    assert "1 span outside the recording, which lasts 8 s; first 'run' from 20 s to 30 s" in told()
    assert "1 span partly outside" in told()
    assert "1 label without a length" in told()


def test_each_recording_gets_its_own_track(file, folder, told):
    for name in ("a", "b", "c"):
        file(plain(), f"{name}.csv")
    file(CSV, "a.labels.csv")
    file("file,start,end,label\nb.csv,0,8,run\nd.csv,0,8,lie\n", "labels.csv")
    file(CSV, "stray.csv")
    assert [r.label_names for r in read(folder)] == [("sit", "walk"), ("run",), ()]
    assert "stray.csv: not read: it is a label track" in told()


def test_a_track_of_no_name_is_not_given_to_one_of_many(file, told):
    file(plain(), "b.csv")
    file(CSV, "labels.csv")
    assert read_one(file(plain(), "a.csv")).label_names == ()
    assert "did not use labels.csv" in told()


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("start,end,label\n3,1,sit\n", "line 2: the span ends before it starts"),
        ("start,end,label\n0,1,sit\n1,late,sit\n", "line 3: 'late' is not a time"),
        ("time,label\nsoon,sit\n3,walk\n", "line 2: 'soon' is not a time"),
        (elan(one=("a", "b"), two=("c", "d")), "tiers 'one', 'two'; choose one with tier"),
        (elan(one=("a", "b"))[:-9], "not valid ELAN XML"),
        (
            '<!DOCTYPE a [<!ENTITY e "x">]><ANNOTATION_DOCUMENT>&e;</ANNOTATION_DOCUMENT>',
            "not valid ELAN XML",
        ),
        ('[{"annotations": [3]}]', "not a Label Studio export"),
    ],
    ids=range(7),
)
def test_bad_tracks(file, content, reason):
    assert reason in refusal(file(plain()), track=file(content, "track.txt"))


def test_two_tracks_need_a_choice(file):
    file(CSV, "data.labels.csv")
    audacity = file(AUDACITY, "data.txt")
    assert "two label tracks" in refusal(file(plain(values=MG)))
    assert_clean(read_one(file(plain(values=MG)), track=audacity))
    assert "is a label track" in refusal(audacity)


def test_a_label_column_yields_only_to_a_track_that_was_asked_for(file, told):
    track, path = file(CSV, "data.labels.csv"), file(text(labels=["run"] * 10 + [""] * 390))
    assert labels_of(read_one(path)) == ["run"] * 10 + LABELS[10:]
    assert "differs from the label column" in told()
    assert_clean(read_one(path, track=track))


def test_a_preamble_is_no_track(file):
    assert_clean(read_one(file("Subject,Activity,Start time\nann,mixed,noon\n" + text())))


def test_a_track_replaces_the_label_in_a_formats_file_name(file, told):
    path = file(text("acc_x[mg],acc_y[mg],acc_z[mg]", None, MG, None), "biking.csv")
    assert set(labels_of(read_one(path, rate_hz=50))) == {"biking"}
    assert "took the label 'biking' from its path" in told()
    file(CSV, "biking.labels.csv")
    assert_clean(read_one(path, rate_hz=50))


@pytest.mark.parametrize("joined", [False, True])
def test_a_track_counts_from_the_first_row_even_if_that_has_no_values(file, joined):
    values = MG.copy()
    values[:100] = float("nan")
    track, paths = file(AUDACITY, "marks.txt"), [file(plain(values=values), "thigh.csv")]
    paths += [file(plain(), "wrist.csv")] * joined
    assert labels_of(read_one(*paths, track=track)) == LABELS[100:]
