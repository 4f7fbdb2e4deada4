"""python -m motegen.hil_tests [--board B --port P --model M] [YOUR TESTS]"""

import sys
from pathlib import Path

try:
    import pytest
except ImportError:
    sys.exit("error: the suite needs pytest: pip install pytest")

sys.exit(
    pytest.main(
        [
            "-p",
            "motegen.hil_tests.plugin",
            "--import-mode=importlib",
            "-ra",
            str(Path(__file__).parent),
            *sys.argv[1:],
        ]
    )
)
