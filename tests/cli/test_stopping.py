import os
import signal
import subprocess
import sys
import time

import pytest

from motegen import api
from tests.device.plain_c import emulated
from tests.wearers import simulated, simulated_model, write_recordings


def test_sigterm_leaves_no_temporary_file_and_no_emulator(tmp_path):
    emulated("uno")
    data, model, scratch = tmp_path / "data", tmp_path / "model.json", tmp_path / "scratch"
    scratch.mkdir()
    write_recordings(data, simulated())
    api.train(
        data,
        api.TrainOptions(method="lda", features="instant-axes", smooth="none", window_s=1, hop_s=0.04),
        output=model,
    )
    command = [sys.executable, "-m", "motegen.cli", "verify", model, data, "--board", "uno"]
    with subprocess.Popen(
        command, env=os.environ | {"TMPDIR": str(scratch)}, start_new_session=True
    ) as process:
        while process.poll() is None and not any("bench" in name for name in programs_of(process)):
            time.sleep(0.05)
        process.terminate()
    assert process.returncode == 128 + signal.SIGTERM
    assert programs_of(process) == [] and list(scratch.iterdir()) == []


def programs_of(process):
    listing = subprocess.run(["ps", "-o", "args=", "--sid", str(process.pid)], capture_output=True, text=True)
    return [line.split()[0] for line in listing.stdout.splitlines() if "<defunct>" not in line]


STOPPED_FIT = """
import os, sys
from motegen.cli.main import main
from motegen.trainer.search import fitting

def run(search, whole=fitting.Search.run):
    whole(search)
    for _ in range(2):  # as `timeout` does: once to the process, and once to its group
        try:
            os.killpg(0, int(sys.argv[1]))
        finally:
            os.kill(os.getpid(), int(sys.argv[1]))

fitting.Search.run = run
main(sys.argv[2:])
"""


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_keeps_the_best_model_of_fit_and_cleans_up(tmp_path, number):
    emulated("uno")
    data, model, scratch = tmp_path / "data", tmp_path / "model.json", tmp_path / "scratch"
    scratch.mkdir()
    write_recordings(data, simulated(2))
    options = "--board uno --jobs 2 --method lda --features means --smooth none --window 1 --hop 1 --rate 25"
    options += " --nodes thigh --activities stand,walk,sit --flash 8k --ram 1k"
    process = subprocess.run(
        [sys.executable, "-c", STOPPED_FIT, str(int(number)), "fit", data, "-o", model, *options.split()],
        env=os.environ | {"TMPDIR": str(scratch)},
        start_new_session=True,
        capture_output=True,
        text=True,
    )
    assert process.returncode == 128 + number and "Traceback" not in process.stderr, process.stderr
    assert api.load_model(model).labels and list(scratch.iterdir()) == []


def test_a_closed_terminal_leaves_no_draft(tmp_path):
    script = """if True:
        import os, signal, sys
        from motegen.cli import main, predictions
        predictions.write = lambda *args, **kwargs: os.kill(os.getpid(), signal.SIGHUP)
        main.main(sys.argv[1:])"""
    api.save_model(simulated_model(), model := tmp_path / "model.json")
    command = [sys.executable, "-c", script, "predict", model, "a.csv", "-o", tmp_path / "out.csv"]
    assert subprocess.run(command).returncode == 128 + signal.SIGHUP
    assert list(tmp_path.iterdir()) == [model]
