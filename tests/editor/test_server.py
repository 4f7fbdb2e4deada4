"""Who the editor answers, and with what."""

import http.client
import json
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pytest

from motegen import api
from motegen.editor.envelope import piece_of
from motegen.editor.server import application
from tests.cli.running import motegen
from tests.editor.data import read_back, write_still
from tests.editor.driving import editor
from tests.wearers import simulated

CHANGE = json.dumps({"remove": [], "add": [{"start_s": 1, "end_s": 2, "label": "walk"}], "seen": []})


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    path = write_still(tmp_path_factory.mktemp("served") / "a.csv")
    with editor(path) as (_, address):
        parts = urlsplit(address)
        assert parts.hostname == "127.0.0.1"

        def ask(target, body=None, **headers):
            connection = http.client.HTTPConnection(parts.hostname, parts.port)
            target = target.replace("TOKEN", parts.query.removeprefix("token="))
            connection.request("GET" if body is None else "POST", target, body, headers)
            response = connection.getresponse()
            response.text = response.read().decode()
            connection.close()
            return response

        yield ask, path


@pytest.mark.parametrize(
    "target", ["/", "/?token=wrong", "/?token=%C3%BC", "/main.js", "/wrong/api/recordings"]
)
def test_nothing_is_served_without_the_token(served, target):
    assert served[0](target).status == 403


@pytest.mark.parametrize(
    "headers",
    [{"Host": "site.test"}, {"Origin": "http://site.test"}, {"Origin": "null"}, {"Host": "127.0.0.1"}],
)
def test_another_site_is_refused_even_with_the_token(served, headers):
    ask, path = served
    assert ask("/?token=TOKEN", **headers).status == 403
    assert ask("/TOKEN/api/recordings/0/spans", CHANGE, **headers).status == 403
    assert read_back(path) == []


@pytest.mark.parametrize("target", ["../server.py", "..%2Fserver.py", "a.csv", "api/recordings/1"])
def test_only_the_page_and_the_given_data_are_served(served, target):
    assert served[0](f"/TOKEN/{target}").status in (400, 403, 404)


def test_the_page_may_load_nothing_from_elsewhere(served):
    page = served[0]("/?token=TOKEN")
    assert page.status == 200 and "default-src 'none'" in page.getheader("Content-Security-Policy")


@pytest.mark.parametrize(
    ("target", "body"),
    [
        ("spans", "{"),
        ("spans", CHANGE.replace("1", '"x"')),
        ("samples?from_s=nan&to_s=1&points=9", None),
        ("samples?from_s=0&to_s=1&points=999999999", None),
    ],
)
def test_a_bad_request_gets_a_message(served, target, body):
    response = served[0](f"/TOKEN/api/recordings/0/{target}", body)
    assert response.status == 400 and json.loads(response.text)["error"]


def test_the_address_on_a_browser_s_command_line_works_once(served):
    client = application(api.label(served[1]), "secret", "once").test_client()
    wrong, first, second = (
        client.get(f"http://127.0.0.1:8000/?ticket={ticket}") for ticket in ("other", "once", "once")
    )
    assert (wrong.status_code, first.location, second.status_code) == (403, "/?token=secret", 403)
    assert "open the whole address" in second.text


def test_bad_data_is_refused_before_an_address_is_printed(tmp_path):
    assert motegen("label", tmp_path, "--no-browser", code=2).stdout == ""


@pytest.mark.parametrize("seconds", [0.05, 30, 600, 10_000])
def test_a_view_of_any_length_is_small_and_shows_a_spike(seconds):
    values = np.zeros((1_000_000, 3), np.float32)
    values[500_003] = 900
    stretch = replace(simulated()[0], start_s=0, rate_hz=100, values=values)
    piece = piece_of(stretch, 5000.03 - seconds / 2, 5000.03 + seconds / 2, 1000)
    highs = (piece.highs or piece.lows)[0]
    assert len(highs) < 2010
    assert 0 <= round(5000.03 - (piece.start_s + highs.index(900) * piece.step_s), 6) < piece.step_s
