"""A Cortex-M board on QEMU, behind a pseudo-terminal."""

import os
import subprocess
import threading
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from motegen.device.boards import Board, Emulator
from motegen.device.building import scratch_folder
from motegen.device.emulation.drive import Blocks, image_blocks, probe_drive
from motegen.device.emulation.guard import guarded
from motegen.device.emulation.images import flash_contents
from motegen.device.stand_ins import on_machine, qemu_machine_options, qemu_program
from motegen.device.tools import find_tool

_OPTIONS = "-display none -monitor none -nic none -chardev stdio,id=uart,signal=off -serial chardev:uart"


class QemuBoard:
    def __init__(self, board: Board, emulator: Emulator, terminal: int, port: str, folder: Path) -> None:
        self.port = port
        self.drive: Path | None = None
        self._origin, self._terminal, self._folder = board.build.flash_origin, terminal, folder
        # An instruction takes 2^shift ns, about a cycle, so that timers do not see the host's load.
        shift = max(0, round(1e9 / board.clock_hz * 2**0.5).bit_length() - 1)
        self._command = [str(find_tool(qemu_program(emulator))), *qemu_machine_options(board, emulator)]
        self._command += [*_OPTIONS.split(), "-icount", f"shift={min(shift, 10)}"]
        self._command += ["-device", f"loader,file=flash.bin,force-raw=on,addr={self._origin}"]
        self._process: subprocess.Popen[bytes] | None = None
        self._running = ExitStack()
        self._lock = threading.RLock()

    def is_running(self) -> bool:
        with self._lock:
            return self._process is None or self._process.poll() is None

    def last_words(self) -> str:
        lines = (self._folder / "errors").read_text(errors="replace").strip().splitlines()
        return lines[0] if lines else "it gave no message"

    def program(self, blocks: Blocks) -> None:
        with self._lock:
            (self._folder / "flash.bin").write_bytes(flash_contents(blocks, self._origin))
            self.reset()

    def reset(self) -> None:
        """Restart QEMU on the flashed image. Nothing is started while the flash is empty."""
        with self._lock:
            self.stop()
            if (self._folder / "flash.bin").exists():
                with (self._folder / "errors").open("wb") as errors:
                    streams = self._terminal, self._terminal, errors
                    self._process = self._running.enter_context(guarded(self._command, self._folder, streams))

    def stop(self) -> None:
        with self._lock:
            self._running.close()
            self._process = None


@contextmanager
def qemu_board(board: Board, emulator: Emulator, image: Path | None) -> Iterator[QemuBoard]:
    board = on_machine(board, emulator) if emulator.port else board
    with scratch_folder() as folder, ExitStack() as cleanup:
        # Holding the user's end open keeps QEMU from seeing a hang-up, after which it would stall.
        terminal, users_end = os.openpty()
        cleanup.callback(os.close, terminal)
        cleanup.callback(os.close, users_end)
        tty.setraw(users_end)
        emulated = QemuBoard(board, emulator, terminal, os.ttyname(users_end), folder)
        cleanup.callback(emulated.stop)
        if image:
            emulated.program(image_blocks(board, image.read_bytes(), is_hex=True))
        emulated.drive = cleanup.enter_context(probe_drive(board, emulated.port, emulated.program))
        yield emulated
