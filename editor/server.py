"""Serves the editor to this computer alone, and only to whoever has the printed address."""

import logging
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
from flask import Flask, Response, render_template, request, send_from_directory
from waitress.server import create_server
from werkzeug.exceptions import Forbidden, HTTPException

from motegen import api
from motegen.editor.routes import json_response, routes

_HOST = "127.0.0.1"
_STATIC = Path(__file__).with_name("static")
_TYPES = {".js": "text/javascript", ".css": "text/css"}  # the registry of Windows often has them wrong
_MOST_BODY_BYTES = 16 << 20
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
        "media-src blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Server:
    address: str
    """The page's address, with the token."""
    launch_address: str
    """Leads to that address, but only once, because other users can read a browser's command line."""
    _waitress: Any

    def run(self) -> None:
        """Answer requests until Ctrl-C."""
        self._waitress.run()


@contextmanager
def listening(labelling: api.Labelling) -> Iterator[Server]:
    """A server on a free port."""
    token, ticket = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
    logging.getLogger("waitress").setLevel(logging.ERROR)  # it warns whenever a request has to wait
    server: Any = create_server(
        application(labelling, token, ticket),
        host=_HOST,
        port=0,
        threads=6,
        max_request_body_size=_MOST_BODY_BYTES,
    )
    try:
        origin = f"http://{_HOST}:{server.effective_port}"
        yield Server(f"{origin}/?token={token}", f"{origin}/?ticket={ticket}", server)
    finally:
        server.close()


def application(labelling: api.Labelling, token: str, ticket: str) -> Flask:
    """The page is at /?token=TOKEN, and all that it loads lies below /TOKEN/.

    /?ticket=TICKET redirects to the page once.
    A cookie would be simpler, but the browser would send it to every other port of this computer too.
    """
    app = Flask(__name__, static_folder=None, template_folder=_STATIC)
    app.register_blueprint(routes(labelling), url_prefix=f"/{token}/api")
    ticket_used = threading.Lock()  # taken by the first request that has the ticket, and never released

    @app.before_request
    def admit() -> Response | None:
        # Checking Host stops a site that has pointed its own name at 127.0.0.1.
        port = request.environ["SERVER_PORT"]
        host = request.headers.get("Host")
        if host not in (f"{_HOST}:{port}", f"localhost:{port}"):
            raise Forbidden("the editor answers only at the address that `motegen label` printed")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise Forbidden("the editor answers only its own page")
        if _matches(request.args.get("ticket", ""), ticket) and ticket_used.acquire(blocking=False):
            return Response(status=303, headers={"Location": f"/?token={token}"})
        given = request.args.get("token", "") if request.path == "/" else request.path.split("/")[1]
        if not _matches(given, token):
            raise Forbidden("open the whole address that `motegen label` printed, with its token")
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.get("/")
    def page() -> str:
        return render_template("index.html", root=f"/{token}")

    @app.get(f"/{token}/<name>")
    def static_file(name: str) -> Response:
        return send_from_directory(_STATIC, name, mimetype=_TYPES.get(Path(name).suffix, "text/plain"))

    def refuse(error: Exception) -> Response:
        if isinstance(error, HTTPException):
            if request.path == "/":  # a person reads this, and not the page's script
                return Response(f"motegen: {error.description}\n", error.code, mimetype="text/plain")
            return json_response({"error": error.description}, error.code or 400)
        message = str(error).encode(errors="replace").decode()
        return json_response({"error": message}, 409 if isinstance(error, api.ChangedError) else 400)

    for kind in (HTTPException, api.MotegenError, msgspec.MsgspecError, OSError):
        app.register_error_handler(kind, refuse)
    return app


def _matches(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
