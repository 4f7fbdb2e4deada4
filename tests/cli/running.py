"""Running a command in this process."""

import json

from click.testing import CliRunner

from motegen.cli.main import main


def motegen(*words, code=0, **settings):
    result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False, **settings)
    assert result.exit_code == code, result.output
    return result


def reported(*words, code=0):
    return json.loads(motegen(*words, "--json", code=code).stdout)
