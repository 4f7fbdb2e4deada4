import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import click

from motegen import api
from motegen.base.feedback import counted
from motegen.cli.arguments import PATH, data_argument
from motegen.cli.help import SectionedCommand
from motegen.cli.reading import reading_options_with_rate


@click.command(cls=SectionedCommand)
@data_argument
@click.option("--model", type=PATH, metavar="FILE", help="Take the suggestions from this model.")
@click.option("--member", metavar="NAME", help="If that is a bundle: the member to take them from.")
@click.option("--no-browser", is_flag=True, help="Only print the page's address, and open no browser.")
@reading_options_with_rate
def command(
    data: tuple[Path, ...],
    model: Path | None,
    member: str | None,
    no_browser: bool,
    reading: "api.ReadOptions",
) -> None:
    """Label recordings in the browser, with suggestions from a model.

    The first line of output is the page's address. Each change is saved at once, in a label track beside
    its recording. Ctrl-C stops the editor.
    """
    from motegen.editor.server import listening

    labelling = api.label(data, model=model, member=member, reading=reading)
    with listening(labelling) as server, suppress(KeyboardInterrupt):
        click.echo(server.address)
        click.echo(f"labelling {counted(len(labelling), 'recording')}; Ctrl-C stops the editor", err=True)
        if not no_browser:  # in a thread, since some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[server.launch_address], daemon=True).start()
        server.run()
