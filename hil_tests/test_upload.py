import subprocess
import time

import pytest

from motegen.device.flashing.drives import find_drive
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.upload import flash_command
from motegen.device.link.parity import verify_on_node
from motegen.device.link.session import connect


def upload_a_part(bench, image):
    flash = bench.board.flash
    if flash.drive:
        whole = image.hex.read_bytes()
        (find_drive(flash.drive, bench.port) / "motegen.hex").write_bytes(whole[: len(whole) // 2])
        return
    command = flash_command(bench.board, image, bench.port, flash.baud)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as flasher:
        said = b""
        while b"writing" not in said.lower() and (more := flasher.stdout.read1()):
            said += more
        time.sleep(0.25)
        assert flasher.poll() is None, said
        flasher.kill()


def test_a_good_upload_follows_an_interrupted_one(bench, tmp_path):
    board = bench.need_board()
    if board.flash is None or board.flash.fqbn or board.flash.file == "bin":
        pytest.skip(f"an upload to {board.name} cannot be cut short from here")
    other = build_node(board, bench.model, None, tmp_path, baud=bench.baud).image
    try:
        upload_a_part(bench, other)
    finally:
        flashed = bench.flash()
    assert flashed.model_hash == f"{bench.model.hash:08x}"
    with connect(bench.port, bench.baud) as link:
        assert verify_on_node(link, bench.model, bench.short_stream).mismatch is None
