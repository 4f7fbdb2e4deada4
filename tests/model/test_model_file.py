import json

import numpy as np
import pytest

from motegen.base.errors import InputError
from motegen.codegen.sources import render
from motegen.model.reference import classify
from motegen.model.storage import load_model, model_text, parse_model, save_model
from tests.random_models import draw, drawers
from tests.random_models.thresholds import simple_model
from tests.signals import lifelike

ODD_VALUES = (
    None,
    True,
    -1,
    0,
    1,
    255,
    256,
    65536,
    -(2**31),
    2**31,
    2**63,
    10**30,
    0.5,
    1e300,
    "",
    "x",
    [],
    {},
    [0],
)


@pytest.mark.parametrize("name", drawers())
def test_a_model_comes_back_whole(name, tmp_path):
    model = draw(name)
    save_model(model, tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    assert (loaded, loaded.hash) == (model, model.hash)
    assert [path.name for path in tmp_path.iterdir()] == ["model.json"]


def edited(change):
    data = json.loads(model_text(simple_model()))
    change(data)
    return json.dumps(data).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a model file"),
        (b"\xff\xfe\x00", "not a model file"),
        (b"[" * 100_000, "not a model file"),
        (b"time_s,x\n", "not a model file"),
        (model_text(simple_model()).encode()[:-40], "is damaged"),
        (edited(lambda data: data.update(version=2)), "version 2 .* upgrade motegen"),
        (edited(lambda data: data.pop("labels")), "labels"),
        (edited(lambda data: data["labels"].pop()), "has no name"),
        (edited(lambda data: data["stages"][0].update(gain_q16=70000)), r"stage 0 \(lowpass\): gain_q16"),
        (edited(lambda data: data["stages"][0].update(order=2)), "unknown key 'order'"),
        (edited(lambda data: data["stages"][1].update(norm_cap=16000)), "can overflow"),
        (edited(lambda data: data["stages"][2].update(kind="magic")), "kind 'magic'"),
        (edited(lambda data: data["stages"].reverse()), "but follows signal"),
    ],
    ids=range(13),
)
def test_a_damaged_file_gets_its_cause(content, message):
    with pytest.raises(InputError, match=message):
        parse_model(content, "model.json")


def damage(data, rng):
    """Replace, remove or repeat one value, found by a walk so that long tables do not dominate."""
    while True:
        keys = list(data) if isinstance(data, dict) else range(len(data))
        key = "stages" if "stages" in keys and rng.random() < 0.7 else keys[rng.integers(len(keys))]
        if not (data[key] and isinstance(data[key], dict | list) and rng.random() < 0.9):
            break
        data = data[key]
    action = rng.random()
    if action < 0.15:
        del data[key]
    elif action < 0.25 and isinstance(data, list):
        data.append(data[key])
    elif action < 0.5 and type(data[key]) is int:
        data[key] += int(rng.choice([-1, 1, data[key]]))
    else:
        data[key] = ODD_VALUES[rng.integers(len(ODD_VALUES))]


@pytest.mark.parametrize("name", drawers())
def test_a_fuzzed_file_is_refused_or_works(name):
    rng, text, refused = np.random.default_rng(0), model_text(draw(name)), 0
    for _ in range(50):
        data = json.loads(text)
        damage(data, rng)
        try:
            model = parse_model(json.dumps(data).encode(), "model.json")
        except InputError:
            refused += 1
        else:
            assert len(classify(model, lifelike(model.input, rng, 100))) == 100
            assert render(model)
    assert refused > 10
