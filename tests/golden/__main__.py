import sys
from pathlib import Path

from motegen import api
from tests.golden import FOLDER, results

name, source = sys.argv[1:]
expected = results(api.load_model(source))
with (FOLDER / f"{name}.json").open("xb") as stream:
    stream.write(Path(source).read_bytes())
(FOLDER / f"{name}.expected").write_text(expected, encoding="ascii")
