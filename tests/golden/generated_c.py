"""The generated C of a few stored models, checked in so that a review shows what a template change does.

To rewrite it: python -m tests.golden.generated_c
"""

from motegen import api
from tests.golden import FOLDER

NAMES = ("any-angle", "count", "events", "linear", "thresholds")
C_FOLDERS = {FOLDER / f"{name}.json": FOLDER / "c" / name for name in NAMES}

if __name__ == "__main__":
    for model, folder in C_FOLDERS.items():
        for stale in folder.glob("*"):
            stale.unlink()
        print(*api.generate(model, folder).files, sep="\n")
