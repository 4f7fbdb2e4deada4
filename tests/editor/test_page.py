"""The editor in Chromium, by mouse and by keyboard."""

import wave

import pytest

from motegen import api
from motegen.recordings.reading import read_recordings
from tests.browser import browser
from tests.editor.data import read_back, spans_of, write_still, write_unlabelled
from tests.editor.driving import Page, editor
from tests.wearers import POSTURES, simulated, write_recordings

pytestmark = pytest.mark.slow
RIGHT, LEFT, EXTEND = "ArrowRight", "ArrowLeft", "Shift+ArrowRight"


@pytest.fixture(scope="module")
def tab():
    with browser() as opened:
        yield opened


@pytest.fixture
def path(tmp_path):
    return write_still(tmp_path / "a.csv", seconds=100)  # so that an arrow key moves the cursor by a second


@pytest.fixture
def page(tab, path):
    with editor(path) as (_, address):
        yield Page(tab, address)
        assert [entry for entry in tab.complaints if entry.get("entry", {}).get("source") != "network"] == []
        assert all(url.startswith((address.partition("?")[0], "blob:", "data:")) for url in tab.requests)


def test_by_mouse(page, path):
    page.drag(10, 15, 20)
    page.enter("walk")
    page.drag(19.8, 50)  # it snaps to the span before it, and does not move that one's edge
    page.click("[data-command=name]")
    page.enter("sit")
    assert read_back(path) == [(10, 20, "walk"), (20, 50, "sit")]
    page.drag(20, 25)  # the edge that they share
    page.drag(10, 5, on_bar=True)
    assert read_back(path) == [(5, 25, "walk"), (25, 50, "sit")]
    page.drag(40)
    page.click("[data-command=split]")
    page.click("#labels button")
    assert read_back(path) == [(5, 25, "walk"), (25, 40, "sit"), (40, 50, "walk")]
    page.drag(15)
    page.click("[data-command=merge]")
    page.drag(45)
    page.click("[data-command=remove]")
    assert read_back(path) == [(5, 40, "walk")] and "35%" in page.text("#recordings")
    for _ in range(2):
        page.click("[data-command=undo]")
    page.click("[data-command=redo]")
    assert read_back(path) == [(5, 50, "walk")]


def test_by_keyboard(page, path):
    page.press(*[RIGHT] * 2, *[EXTEND] * 8, "l")
    page.enter("squat")
    page.press(RIGHT, RIGHT, "]", "c")
    page.enter("12")
    page.press(*[RIGHT] * 3, *[EXTEND] * 5, "l")
    page.enter("rest")
    assert read_back(path) == [(2, 12, "squat"), (15, 20, "rest")]
    page.press(LEFT, LEFT, "s", "1", "Escape", *[RIGHT] * 12, "e")
    assert read_back(path)[1:] == [(15, 18, "rest"), (18, 20, "squat"), (29, 31, "squat")]
    page.press("Delete", "ArrowUp", "ArrowUp", "m", "r")
    page.enter("lunge")
    assert read_back(path) == [(2, 12, "lunge"), (15, 20, "rest")]
    page.click("#subject")
    page.enter("p7")
    (recording,) = read_recordings([path])
    assert recording.subject == "p7" and [count.count for count in recording.counts] == [12]
    page.press(*["Ctrl+z"] * 12)
    assert list(path.parent.iterdir()) == [path]
    page.press("Escape", "Home", "b", *[RIGHT] * 4, "[", "1")  # the whole recording is one bout
    assert [span[:2] for span in read_back(path)] == [(4, 100)]


def test_zoom_reaches_single_samples_and_a_small_window_holds_everything(page):
    x, y = page.point_at(30)
    page.mouse("mouseWheel", x, y, deltaX=0, deltaY=-5000, button="none")
    page.until("state.view.to - state.view.from < 0.5")
    assert page.value("state.view.from") < 30 < page.value("state.view.to")
    page.tab.resize(360)
    page.press("f")
    assert page.value("state.view") == {"from": 0, "to": 100}
    assert page.value("document.documentElement.scrollWidth") <= 360 and page.box("#plot")["height"] > 200


def test_names_stay_text(tab, tmp_path):
    markup = "<img src=x onerror=document.title=1>"
    write_still(tmp_path / f"{markup}.csv", label=lambda time_s: markup)
    with editor(tmp_path) as (_, address):
        page = Page(tab, address)
        page.drag(30)
        assert all(markup in page.text(part) for part in ("#recordings", "#labels", "#selected", "#title"))
        assert page.value("document.images.length") == 0


def test_a_change_from_elsewhere_is_not_overwritten(page, path):
    page.drag(10, 20)
    page.enter("walk")
    api.label(path).change(0, add=[api.LabelSpan(40, 50, "sit")])
    page.drag(45, 60)
    assert "changed in another tab or on disk" in page.text("#error") and "not saved" in page.text("#saved")
    assert read_back(path) == [(10, 20, "walk"), (40, 50, "sit")] and "sit" in page.text("#labels")
    write_still(path, seconds=30)
    page.drag(70, 80)
    assert "changed on disk" in page.text("#changed") and page.value("state.view") == {"from": 0, "to": 30}
    assert "33%" in page.text("#recordings") and "40,50,sit" in path.with_name("a.labels.csv").read_text()


def test_a_video_keeps_in_step(page, tmp_path):
    with wave.open(str(film := tmp_path / "film.wav"), "wb") as sound:  # a video element plays this too
        sound.setparams((1, 1, 8000, 0, "NONE", ""))
        sound.writeframes(b"\x80" * 8000 * 60)
    field = page.tab.call("Runtime.evaluate", expression="document.getElementById('video-file')")["result"]
    page.tab.call("DOM.setFileInputFiles", files=[str(film)], objectId=field["objectId"])
    page.until("video.readyState > 1")
    page.click("#offset")
    page.value("offset.select()")
    page.enter("0:12,5")
    page.drag(30)
    assert page.value("video.currentTime") == pytest.approx(17.5)
    page.click("#linked")
    page.drag(40)
    page.press("o")
    assert page.value("offset.value") == "22.5"
    page.value("video.currentTime = 30")
    page.until("state.cursor === 52.5")
    page.press(" ")
    page.until("state.cursor > 52.6")


def test_suggestions_are_accepted_survive_a_killed_server_and_train_a_model(tab, tmp_path):
    (recording,) = simulated(1, rounds=3)
    data, truth = write_unlabelled(tmp_path / "data", [recording]), spans_of(recording)
    with editor(data) as (process, address):
        page = Page(tab, address)
        for number, span in enumerate({span.label: span for span in truth}.values()):
            if number:
                page.double_click((span.start_s + span.end_s) / 2)
                page.press("l")
            else:
                page.drag(span.start_s + 2, span.end_s - 2)
            page.enter(span.label)
        marked = read_back(data)
        assert len(marked) == number + 1
        page.press("g")
        page.until("state.selection?.type === 'suggestion'")
        assert read_back(data) == marked and "not yet a label" in page.text("#selected")
        best = page.value("state.selection")
        page.press("Enter")
        assert any(
            s <= best["start_s"] + 0.04 < e and name == best["label"] for s, e, name in read_back(data)
        )
        page.press("x", "f", "Shift+Enter")
        saved = read_back(data)
        process.kill()
        process.wait()
        page.drag(1, 30)
        assert "no longer running" in page.text("#error") and read_back(data) == saved
    with editor(data) as (_, address):
        page = Page(tab, address)
        assert page.value("state.recordings[0].labelled_s") == pytest.approx(
            sum(e - s for s, e, _ in saved), abs=1
        )
    model = api.train(data, api.TrainOptions(nodes=["thigh"], activities=POSTURES)).model
    labelled = write_recordings(tmp_path / "truth", [recording])
    assert api.evaluate(model, labelled).weighted_f1 > 0.85
