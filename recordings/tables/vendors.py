"""Makers' binary files, which motegen does not read, and the program that exports each as CSV."""

from pathlib import Path

from motegen.recordings.findings import NotARecordingError

_AXIVITY = "an Axivity file; export it as raw CSV with Open Movement's OmGui or cwa-convert"
_BY_SUFFIX = {
    ".cwa": _AXIVITY,
    ".omx": _AXIVITY,
    ".gt3x": "an ActiGraph file; export its raw data as CSV with ActiLife",
    ".agd": "an ActiGraph file of activity counts; export the raw data of its .gt3x as CSV with ActiLife",
    ".datx": "an activPAL file; export its raw acceleration as CSV with PALanalysis",
    ".fit": "a FIT file; convert it to CSV with Garmin's FitCSVTool",
    ".mtb": "an Xsens file; export it as text with MT Manager",
    ".sbem": "a Movesense log; export it as JSON or CSV with the Movesense Showcase app",
}
_BY_START = {
    b"MD\xfc\x03": _AXIVITY,
    b"Device Identity": "a GENEActiv .bin file; convert it to CSV with the GENEActiv PC software",
}
VENDOR_SUFFIXES = (*_BY_SUFFIX, ".bin")


def refuse_vendor_file(path: Path, start: bytes) -> None:
    by_start = (what for magic, what in _BY_START.items() if start.startswith(magic))
    if what := _BY_SUFFIX.get(path.suffix.lower()) or next(by_start, None):
        raise NotARecordingError(f"{path} is {what}")
