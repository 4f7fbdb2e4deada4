"""How the time to read a folder grows with its files: python -m benchmarks.discovery"""

import tempfile
import time
from pathlib import Path

from motegen import api

_ROWS = "time,ax,ay,az\n" + "".join(f"{n / 50},0.{n % 7},0.1,0.95\n" for n in range(100))


def seconds_for(count: int, named: bool) -> float:
    """Each recording has a label track. With `named`, half of the recordings are given one by one."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"take{number}.csv") for number in range(count)]
        for path in paths:
            path.write_text(_ROWS)
            path.with_suffix(".labels.csv").write_text("start,end,label\n0,1,walk\n")
        started = time.process_time()
        api.inspect(paths[::2] if named else folder)
        return time.process_time() - started


if __name__ == "__main__":
    seconds_for(2, named=False)  # loads the modules
    for title, named in (("a folder", False), ("half of its files", True)):
        few, many = seconds_for(200, named), seconds_for(2000, named)
        print(f"{title}: 200 in {few:.2f} s, 2,000 in {many:.2f} s, {many / few:.1f} times as long")
