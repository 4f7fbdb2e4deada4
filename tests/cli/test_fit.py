"""`fit` with the real compiler and emulator."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from motegen import api
from motegen.trainer.tasks.activities import Activities
from tests.cli.running import motegen, reported
from tests.device.plain_c import emulated
from tests.needs import need_dask, need_tools, real_recordings
from tests.wearers import SIX, simulated, write_recordings

pytestmark = pytest.mark.slow

FIXED = "--method lda --rate 25 --window 1 --hop 1 --smooth none"
NARROW = ["--board", "uno", "--jobs", "1", *FIXED.split()]
CALLER = """#include "har.h"
har_state_t state;
int16_t sample[HAR_CHANNELS];
int main(void) {
#if CALLS
    har_init(&state); har_step(&state, sample); har_flush(&state);
#endif
    for (;;);
}"""


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    emulated("uno")
    return write_recordings(tmp_path_factory.mktemp("recordings"), simulated(2))


@pytest.fixture(scope="module")
def fitted(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    words = [
        "--nodes",
        "thigh",
        "--features",
        "stream",
        "-o",
        folder / "model.json",
        "--save-front",
        folder / "front",
    ]
    return folder, reported("fit", data, *NARROW, *words)


def test_the_reported_flash_is_the_growth_of_a_linked_image(fitted):
    folder, result = fitted
    api.generate(folder / "model.json", folder)
    (folder / "main.c").write_text(CALLER)

    def image_bytes(calls):
        flags = ["-mmcu=atmega328p", "-Os", "-std=c99", "-ffunction-sections", "-fdata-sections"]
        command = [
            "avr-gcc",
            *flags,
            "-Wl,--gc-sections",
            f"-DCALLS={calls}",
            "main.c",
            "har.c",
            "-o",
            "a.elf",
        ]
        subprocess.run(command, cwd=folder, check=True)
        subprocess.run(["avr-objcopy", "-O", "binary", "a.elf", "a.bin"], cwd=folder, check=True)
        return (folder / "a.bin").stat().st_size

    assert result["flash_bytes"] == image_bytes(1) - image_bytes(0)


@pytest.mark.parametrize("memory", ["flash", "ram"])
def test_a_limit_one_byte_below_a_model_s_size_excludes_it(data, tmp_path, memory):
    def fit(*limit, code=0):
        words = [
            "--nodes",
            "thigh",
            "--features",
            "means",
            "--select",
            "none",
            "-o",
            tmp_path / "model.json",
            "--json",
        ]
        limits = ["--flash", "8k", "--ram", "1k", *limit]
        return motegen("fit", data, *NARROW, *words, *limits, code=code)

    size = json.loads(fit().stdout)[f"{memory}_bytes"]
    assert json.loads(fit(f"--{memory}", size).stdout)[f"{memory}_bytes"] == size
    (tmp_path / "model.json").unlink()
    assert f"and --{memory} allows {size - 1:,}" in fit(f"--{memory}", size - 1, code=1).stderr
    assert not (tmp_path / "model.json").exists()


def test_the_default_budget_leaves_room_for_the_node_firmware(fitted):
    budget = fitted[1]["budget"]
    assert 15_000 < budget["flash_bytes"] < 30_000 and 900 < budget["ram_bytes"] < 1800


def test_each_model_of_the_front_is_saved(fitted):
    folder, result = fitted
    front = [candidate for candidate in result["candidates"] if candidate["on_front"]]
    assert len(front) > 1
    assert sorted(map(str, (folder / "front").iterdir())) == sorted(
        candidate["output"] for candidate in front
    )
    (chosen,) = (candidate for candidate in front if candidate["chosen"])
    assert api.load_model(chosen["output"]) == api.load_model(folder / "model.json")
    assert api.size(front[0]["output"], "uno").flash_bytes == front[0]["flash_bytes"]


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_writes_the_best_so_far_and_leaves_nothing_behind(data, tmp_path):
    scratch, model = tmp_path / "scratch", tmp_path / "model.json"
    scratch.mkdir()
    command = [sys.executable, "-m", "motegen.cli", "fit", data, "--board", "uno", "--jobs", "2", "-o", model]
    command += ["--nodes", "thigh", "--activities", "stand,walk,sit", "--flash", "8k", "--ram", "1k"]
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    # A suite that runs as a shell's background job would hand SIGINT down as ignored.
    settings["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}, **settings) as process:
        # The first round holds four jobs of a few builds each, so by the twentieth one has finished.
        builds = set()
        while len(builds) < 20 and process.poll() is None:
            builds.update(path for folder in scratch.glob("motegen-*") for path in _listed(folder))
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        output, errors = process.communicate()
    assert process.returncode == 130 and "Traceback" not in errors
    assert f"(model {api.load_model(model).hash:08x})" in output and "Pareto front" in output
    assert not list(scratch.glob("motegen-*"))


def _listed(folder):
    try:
        return [path for path in folder.iterdir() if path.name.startswith("motegen-")]
    except FileNotFoundError:
        return []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--flash lots", "not an amount of memory"),
        ("--max-cpu 2", "at most 1, such as 0.02 or 2%"),
        ("--max-nodes 0", "--max-nodes must be a whole number from 1"),
        ("--time-limit -1", "more than 0 seconds"),
        ("--folds 1", "--folds must be 2"),
        ("--method svm", "unknown method 'svm'"),
        ("--method tree --hidden 4", "--hidden does not apply to --method tree"),
        ("--board microbit --max-cycles 900", "an emulator that counts cycles"),
        ("--dask nonsense://", "cannot reach a Dask scheduler"),
    ],
)
def test_bad_options_are_refused_before_any_data_is_read(tmp_path, words, message):
    need_tools("avr-gcc", "arm-none-eabi-gcc")
    if "dask" in words:
        need_dask()
    command = ["fit", tmp_path / "absent", "-o", tmp_path / "model.json", "--board", "uno", *words.split()]
    assert message in motegen(*command, code=2).stderr


@pytest.fixture
def one_search(monkeypatch):
    """The second search only checks the winner's score, and tests/trainer/search covers it."""
    monkeypatch.setattr(Activities, "searches_twice", False)


def test_a_linear_model_for_the_thigh_keeps_its_score_and_cycles(one_search):
    fixed = {"method": "linear", "rate_hz": 30, "window_s": 0.8, "worn": "same"}
    options = api.TrainOptions(nodes=["right_thigh"], activities=SIX, **fixed)
    limits = {"flash": 4096, "ram": 256, "max_cycles": 1200, "max_step_cycles": 20_000}
    fit = api.fit(real_recordings("data/legs"), emulated("uno"), options, **limits, time_limit_s=None)
    assert fit.protocol == "subject" and fit.weighted_f1 >= 0.885
    assert fit.flash_bytes <= 4096 and fit.ram_bytes <= 256
    assert fit.cycles_mean <= 1200 and fit.cycles_worst <= 20_000


def test_a_given_window_that_breaks_the_delay_is_refused(data, tmp_path):
    words = ["--method", "lda", "--rate", 25, "--window", 4, "--max-delay", 1, "--features", "means"]
    words += ["--activities", "stand,walk,sit"]
    said = motegen("fit", data, "--board", "uno", "--jobs", 1, "-o", tmp_path / "model.json", *words, code=2)
    assert "more than --max-delay 1" in said.stderr and not (tmp_path / "model.json").exists()


def test_the_default_search_for_the_thigh_keeps_its_figures(one_search):
    """Those of docs/benchmarks.md, with room for floats that round otherwise elsewhere."""
    options = api.TrainOptions(nodes=["right_thigh"], activities=SIX)
    limits = {"flash": 4096, "ram": 256, "time_limit_s": None}
    fit = api.fit(real_recordings("data/legs"), emulated("uno"), options, **limits)
    assert fit.ending == "complete" and fit.weighted_f1 >= 0.945
    assert fit.flash_bytes <= 4096 and fit.ram_bytes <= 256
    assert api.train(real_recordings("data/legs"), like=fit.model).model.stages == fit.model.stages
