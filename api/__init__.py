"""The public Python interface: a function for each command. Everything else in motegen is private.

Names load on first use, so that importing this package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from motegen.api._conversion import Conversion as Conversion
    from motegen.api._conversion import convert as convert
    from motegen.api._current import CurrentEstimate as CurrentEstimate
    from motegen.api._demo import Demo as Demo
    from motegen.api._demo import demo as demo
    from motegen.api._doctor import BoardSupport as BoardSupport
    from motegen.api._doctor import Diagnosis as Diagnosis
    from motegen.api._doctor import SerialPort as SerialPort
    from motegen.api._doctor import Tool as Tool
    from motegen.api._doctor import doctor as doctor
    from motegen.api._enrol import Enrolled as Enrolled
    from motegen.api._enrol import EnrolledActivity as EnrolledActivity
    from motegen.api._enrol import enrol as enrol
    from motegen.api._evaluation import crossval as crossval
    from motegen.api._evaluation import evaluate as evaluate
    from motegen.api._fit import fit as fit
    from motegen.api._fit_result import Candidate as Candidate
    from motegen.api._fit_result import Fit as Fit
    from motegen.api._flash import Flashed as Flashed
    from motegen.api._flash import flash as flash
    from motegen.api._flash import flash_recorder as flash_recorder
    from motegen.api._generate import Generated as Generated
    from motegen.api._generate import generate as generate
    from motegen.api._inspection import Inspection as Inspection
    from motegen.api._inspection import NodeSummary as NodeSummary
    from motegen.api._inspection import RecordingSummary as RecordingSummary
    from motegen.api._inspection import inspect as inspect
    from motegen.api._models import Training as Training
    from motegen.api._models import load_model as load_model
    from motegen.api._models import save_model as save_model
    from motegen.api._monitor import Activity as Activity
    from motegen.api._monitor import monitor as monitor
    from motegen.api._prediction import Span as Span
    from motegen.api._prediction import predict as predict
    from motegen.api._record import Recorded as Recorded
    from motegen.api._record import record as record
    from motegen.api._record_clips import RecordedClips as RecordedClips
    from motegen.api._record_clips import record_clips as record_clips
    from motegen.api._sim import Simulation as Simulation
    from motegen.api._sim import sim as sim
    from motegen.api._size import Size as Size
    from motegen.api._size import size as size
    from motegen.api._study import study as study
    from motegen.api._study_result import Study as Study
    from motegen.api._training import train as train
    from motegen.api._verify import Verification as Verification
    from motegen.api._verify import verify as verify
    from motegen.base.errors import CheckError as CheckError
    from motegen.base.errors import InputError as InputError
    from motegen.base.errors import MissingToolError as MissingToolError
    from motegen.base.errors import MotegenError as MotegenError
    from motegen.codegen.parity import Mismatch as Mismatch
    from motegen.device.footprint.breakdown import Part as Part
    from motegen.device.link.messages import LinkError as LinkError
    from motegen.model.model import Model as Model
    from motegen.recordings.options import ReadOptions as ReadOptions
    from motegen.trainer.audit import Suspect as Suspect
    from motegen.trainer.audit import Turned as Turned
    from motegen.trainer.evaluation.events import CurvePoint as CurvePoint
    from motegen.trainer.evaluation.events import EventClassScore as EventClassScore
    from motegen.trainer.evaluation.events import EventScores as EventScores
    from motegen.trainer.evaluation.scores import ClassScore as ClassScore
    from motegen.trainer.evaluation.scores import Scores as Scores
    from motegen.trainer.options import TrainOptions as TrainOptions
    from motegen.trainer.search.budget import Budget as Budget
    from motegen.trainer.search.fitting import Unseen as Unseen

_HOMES = {
    "api._demo": ("Demo", "demo"),
    "api._doctor": ("BoardSupport", "Diagnosis", "SerialPort", "Tool", "doctor"),
    "api._enrol": ("Enrolled", "EnrolledActivity", "enrol"),
    "api._evaluation": ("crossval", "evaluate"),
    "api._fit": ("fit",),
    "api._fit_result": ("Candidate", "Fit"),
    "api._flash": ("Flashed", "flash", "flash_recorder"),
    "api._generate": ("Generated", "generate"),
    "api._models": ("Training", "load_model", "save_model"),
    "api._monitor": ("Activity", "monitor"),
    "api._prediction": ("Span", "predict"),
    "api._record": ("Recorded", "record"),
    "api._record_clips": ("RecordedClips", "record_clips"),
    "api._current": ("CurrentEstimate",),
    "api._conversion": ("Conversion", "convert"),
    "api._inspection": ("Inspection", "NodeSummary", "RecordingSummary", "inspect"),
    "trainer.audit": ("Suspect", "Turned"),
    "api._sim": ("Simulation", "sim"),
    "api._size": ("Size", "size"),
    "api._study": ("study",),
    "api._study_result": ("Study",),
    "api._training": ("train",),
    "api._verify": ("Verification", "verify"),
    "codegen.parity": ("Mismatch",),
    "device.footprint.breakdown": ("Part",),
    "device.link.messages": ("LinkError",),
    "base.errors": ("CheckError", "InputError", "MissingToolError", "MotegenError"),
    "trainer.evaluation.events": ("CurvePoint", "EventClassScore", "EventScores"),
    "trainer.evaluation.scores": ("ClassScore", "Scores"),
    "model.model": ("Model",),
    "trainer.options": ("TrainOptions",),
    "recordings.options": ("ReadOptions",),
    "trainer.search.budget": ("Budget",),
    "trainer.search.fitting": ("Unseen",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"motegen.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
