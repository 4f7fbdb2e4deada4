import os
import signal
import subprocess
import sys
import time

from motegen import api
from tests.device.plain_c import emulated
from tests.wearers import simulated, write_recordings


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
        while process.poll() is None and not any("bench" in own for own in programs_of(process)):
            time.sleep(0.05)
        process.terminate()
    assert process.returncode == 128 + signal.SIGTERM
    assert programs_of(process) == [] and list(scratch.iterdir()) == []


def programs_of(process):
    listing = subprocess.run(["ps", "-o", "args=", "--sid", str(process.pid)], capture_output=True, text=True)
    return [line.split()[0] for line in listing.stdout.splitlines()]
