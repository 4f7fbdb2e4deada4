"""A Cortex-M board on QEMU, with a folder that takes hex files as a micro:bit's drive does."""

import os
import shutil
import subprocess
import threading
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from motegen.device.boards import Board, Emulator
from motegen.device.building import scratch_folder
from motegen.device.emulation.images import parse_hex
from motegen.device.flashing.drives import FAILURE_FILE, OWNER_FILE, emulated_drive
from motegen.device.tools import find_tool

# QEMU talks on the terminal that is its standard output. Beside it waits a shell that ends the process
# group when standard input closes, which it does however the parent ends.
_GUARDED = 'exec 3<&0; (read line <&3; kill -9 0) >/dev/null 2>&1 & exec "$@" <&1 3<&-'
_OPTIONS = "-display none -monitor none -nic none -chardev stdio,id=uart,signal=off -serial chardev:uart"
_END_RECORD = ":00000001FF"


class QemuBoard:
    def __init__(self, board: Board, emulator: Emulator, terminal: int, port: str, folder: Path) -> None:
        self.port = port
        self.drive = emulated_drive(port) if board.flash and board.flash.drive else None
        self._board, self._terminal, self._folder = board, terminal, folder
        # An instruction takes 2^shift ns, about a cycle, so that timers do not see the host's load.
        shift = max(0, round(1e9 / board.clock_hz * 2**0.5).bit_length() - 1)
        self._command = [str(find_tool("qemu-system-arm")), "-M", emulator.machine, *_OPTIONS.split()]
        self._command += ["-icount", f"shift={min(shift, 10)}", "-device", "loader,file=flash.hex"]
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.RLock()

    def is_running(self) -> bool:
        with self._lock:
            return self._process is None or self._process.poll() is None

    def last_words(self) -> str:
        lines = (self._folder / "errors").read_text(errors="replace").strip().splitlines()
        return lines[0] if lines else "it gave no message"

    def program(self, text: str) -> None:
        """Raises ValueError for a hex file that is damaged or does not fit."""
        origin, blocks = self._board.build.flash_origin, parse_hex(text)
        if not blocks or not all(
            origin <= a <= origin + self._board.flash_bytes - len(d) for a, d in blocks.items()
        ):
            raise ValueError("its addresses lie outside the flash")
        with self._lock:
            (self._folder / "flash.hex").write_text(text, encoding="ascii")
            self.reset()

    def reset(self) -> None:
        """Restart QEMU on the flashed image. Nothing is started while the flash is empty."""
        with self._lock:
            self.stop()
            if (self._folder / "flash.hex").exists():
                with (self._folder / "errors").open("wb") as errors:
                    self._process = subprocess.Popen(
                        ["/bin/sh", "-c", _GUARDED, "sh", *self._command],
                        cwd=self._folder,
                        stdin=subprocess.PIPE,
                        stdout=self._terminal,
                        stderr=errors,
                        start_new_session=True,
                    )

    def stop(self) -> None:
        with self._lock:
            if self._process:
                self._process.kill()
                self._process.communicate()
                self._process = None

    def watch_drive(self, drive: Path, ended: threading.Event) -> None:
        while not ended.wait(0.05):
            with suppress(OSError):
                for file in drive.glob("*.[hH][eE][xX]"):
                    text = file.read_text(encoding="ascii", errors="replace")
                    if _END_RECORD in text.upper():
                        (drive / FAILURE_FILE).unlink(missing_ok=True)
                        try:
                            self.program(text)
                        except ValueError as error:
                            (drive / FAILURE_FILE).write_text(f"{file.name}: {error}\n", encoding="utf-8")
                        file.unlink()


@contextmanager
def qemu_board(board: Board, emulator: Emulator, image: Path | None) -> Iterator[QemuBoard]:
    with scratch_folder() as folder, ExitStack() as cleanup:
        # Holding the user's end open keeps QEMU from seeing a hang-up, after which it would stall.
        terminal, users_end = os.openpty()
        cleanup.callback(os.close, terminal)
        cleanup.callback(os.close, users_end)
        tty.setraw(users_end)
        emulated = QemuBoard(board, emulator, terminal, os.ttyname(users_end), folder)
        cleanup.callback(emulated.stop)
        if image:
            emulated.program(image.read_text(encoding="ascii"))
        if emulated.drive:
            shutil.rmtree(emulated.drive, ignore_errors=True)
            emulated.drive.mkdir(parents=True)
            (emulated.drive / OWNER_FILE).write_text(str(os.getpid()))
            cleanup.callback(shutil.rmtree, emulated.drive, ignore_errors=True)
            ended = threading.Event()
            watcher = threading.Thread(target=emulated.watch_drive, args=(emulated.drive, ended), daemon=True)
            watcher.start()
            cleanup.callback(watcher.join)
            cleanup.callback(ended.set)
        yield emulated
