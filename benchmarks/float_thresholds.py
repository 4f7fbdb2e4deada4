"""The baseline for the threshold classifier: the same model, of up to 8 activities, as plain float C."""

from itertools import count
from pathlib import Path
from typing import cast

from motegen.codegen.sources import templates
from motegen.model.model import Model
from motegen.model.stages.intervals import Intervals
from motegen.model.stages.lowpass import Lowpass
from motegen.model.stages.posture import P_ONE, Posture
from motegen.model.stages.refinement import Refinement
from motegen.model.stages.spread import deviation


def float_sources(model: Model) -> dict[str, str]:
    lowpass, posture, intervals, refinement = cast(
        tuple[Lowpass, Posture, Intervals, Refinement], model.stages[:4]
    )
    columns, numbers = model.formats[2].columns, count()

    def dev_mg(column: int, spread: int) -> float:
        return deviation(spread, intervals.half_window) / columns[column].scale

    context = {
        "model": model,
        "gain": lowpass.gain_q16 / 65536,
        "window": 2 * intervals.half_window + 1,
        "refinement": refinement,
        "columns": len(columns),
        "nodes": [
            {
                "first": lowpass.columns[vector.first],
                "p": [(next(numbers), axis) for axis in vector.p_axes],
                "dev": next(numbers) if vector.norm else None,
            }
            for vector in posture.vectors
        ],
        "rules": [
            {
                "p": [(test.column, test.low / P_ONE, test.high / P_ONE) for test in rule.p],
                "dev": [(t.column, dev_mg(t.column, t.low), dev_mg(t.column, t.high)) for t in rule.dev],
            }
            for rule in intervals.rules
        ],
    }
    texts = {suffix: Path(__file__).with_suffix(f".{suffix}.j2").read_text() for suffix in "hc"}
    return {f"har.{suffix}": templates().from_string(text).render(context) for suffix, text in texts.items()}
