"""Stands in for arduino-cli, with its options and its JSON: arduino-builder compiles, and avrdude uploads."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

# The second folder holds the recipes of Debian's builder, and the macro is one that its avr-gcc lacks.
BUILDER = [
    *("arduino-builder", "-compile", "-warnings", "all", "-tools", "/usr/bin"),
    *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
    *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("command", choices=["compile", "upload"])
    parser.add_argument("sketch", type=Path)
    parser.add_argument("--format", choices=["json"])
    for option in ("--fqbn", "--output-dir", "--input-dir", "--port", "--upload-property"):
        parser.add_argument(option)
    given = parser.parse_args()
    if not given.fqbn.startswith("arduino:avr:"):
        core = given.fqbn.rsplit(":", 1)[0]
        print(
            json.dumps({"error": f"Error during build: Platform '{core}' not found: platform not installed"})
        )
        return 1
    name = f"{given.sketch.name}.ino"
    if given.command == "compile":
        Path(given.output_dir).mkdir(exist_ok=True)
        done = run(*BUILDER, "-fqbn", given.fqbn, "-build-path", given.output_dir, given.sketch / name)
        print(
            json.dumps(
                {"compiler_out": done.stdout, "compiler_err": done.stderr, "success": not done.returncode}
            )
        )
    else:
        image = f"flash:w:{given.input_dir}/{name}.hex:i"
        done = run("avrdude", "-c", "arduino", "-p", "atmega328p", "-P", given.port, "-D", "-U", image)
        print(
            json.dumps({"updated_upload_port": {"address": os.environ.get("PORT_AFTER_UPLOAD", given.port)}})
        )
    return done.returncode


def run(*command):
    return subprocess.run(command, capture_output=True, text=True)


if __name__ == "__main__":
    sys.exit(main())
