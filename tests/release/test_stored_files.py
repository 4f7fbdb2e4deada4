"""Files that users keep from the release open whole. tests/test_golden.py holds each model's every stage."""

import gzip
import json

import pytest

from motegen import api
from tests.cli.running import motegen
from tests.needs import need_tools
from tests.release import RECORDINGS, STORED, assert_same, expected_lines, golden_model

BOARDS = STORED / "boards"


@pytest.mark.parametrize("line", expected_lines("models.txt"), ids=lambda line: line.split()[0])
def test_a_model_keeps_its_hash_and_is_saved_as_it_was(line, tmp_path):
    name, model_hash, delay = line.split()
    model = api.load_model(golden_model(name))
    assert (f"{model.hash:08x}", model.delay) == (model_hash, int(delay))
    api.save_model(model, tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_bytes()) == json.loads(golden_model(name).read_bytes())


@pytest.mark.parametrize(
    "name",
    ["thresholds", "linear", "movements", "fit-winner", "lcf-read-back", "lda-sensor-mode", "cnn-squeeze"],
)
def test_a_model_gives_the_same_results_on_tidy_csv(name):
    rows = motegen("predict", golden_model(name), RECORDINGS / "s01.csv.gz", "--events").stdout.splitlines()
    spans = [row.rpartition(",")[0] for row in rows]  # without labelled_by
    scores = api.evaluate(golden_model(name), RECORDINGS)
    assert_same(f"results-{name}.txt", [*spans, f"F1 {scores.weighted_f1:.6f}", str(scores.confusion)])


@pytest.mark.parametrize(
    "path",
    [RECORDINGS / "s01.csv.gz", STORED / "every-column.csv", STORED / "sensor-mode.csv"],
    ids=lambda path: path.name,
)
def test_tidy_csv_is_read_and_written_without_loss(path):
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    assert motegen("convert", path).stdout.splitlines() == content.decode().splitlines()


def test_a_data_description_with_every_key(tmp_path):
    lines = []
    for path in sorted(api.convert(STORED / "described", tmp_path / "tidy").files):
        lines += [f"# {path.name}", *path.read_text(encoding="utf-8").splitlines()]
    assert_same("described.txt", lines)
    assert api.inspect(STORED / "described/dates.csv").recordings[0].start.startswith("2024-03-05T10:00")


def test_a_board_file_for_an_avr():
    """test_commands.py also flashes it."""
    need_tools("gcc", "avr-gcc", "simavr")
    size = api.size(golden_model("thresholds"), BOARDS / "avr.toml", data=RECORDINGS / "s01.csv.gz")
    assert size.board == "my-avr"
    assert size.cpu_share == pytest.approx(size.cycles_mean * 30 / 16_000_000, rel=0.01)


def test_a_board_file_for_a_cortex_m():
    need_tools("arm-none-eabi-gcc")
    size = api.size(golden_model("thresholds"), BOARDS / "cortex-m.toml")
    assert size.board == "cortex-m" and size.flash_bytes > 0 and size.instructions_mean is None


@pytest.mark.parametrize(
    ("name", "description"),
    [
        ("battery", "A node with its own sensor and a battery"),
        ("sketch", "A RISC-V board with an Arduino core"),
        ("measure-only", "A board that is only linked, to measure"),
    ],
)
def test_board_files_with_the_remaining_keys(name, description):
    """An unknown key is an error, so a file that opens has kept all of its keys."""
    (board,) = api.doctor(BOARDS / f"{name}.toml").boards
    assert (board.name, board.description) == (name, description)


def test_a_board_file_that_derives_from_another():
    (board,) = api.doctor(BOARDS / "derived.toml").boards
    assert (board.name, board.description) == ("derived", "A board with a drive")
    assert board.flash is not None and board.emulate is not None
