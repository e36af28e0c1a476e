"""What the viewer asks of the server directly, so that it never waits for a run of the page.

Its code is served to anyone. Whatever concerns the study needs a ticket, which only a page behind the password gets.
"""

import json
from collections.abc import Awaitable, Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from ...base.errors import InputError

if TYPE_CHECKING:
    from .backend import Desk

DESKS: "WeakValueDictionary[str, Desk]" = WeakValueDictionary()
"""By ticket. A desk lasts as long as the browser tab that holds it."""
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows' own table may call them plain text.
_BOKEH_FILES = ("bokeh.min.js", "bokeh-api.min.js")
_NOT_KEPT = {"Cache-Control": "no-store"}


def _code(request: Request) -> Response:
    bokeh = find_spec("bokeh")  # Only its files are used, and importing it is slow.
    assert bokeh is not None
    files = {name: Path(str(bokeh.origin)).parent / "server/static/js" / name for name in _BOKEH_FILES}
    files |= {path.name: path for path in Path(__file__).with_name("browser").iterdir()}
    if (path := files.get(request.path_params["name"])) is None:
        return Response(status_code=404)
    return FileResponse(path, media_type=_MEDIA_TYPES.get(path.suffix), headers={"Cache-Control": "no-cache"})


def _at_desk(answer: Callable[["Desk", bytes], Any]) -> Callable[[Request], Awaitable[Response]]:
    def refusal(text: str, status: int) -> Response:
        return JSONResponse({"error": text}, status, _NOT_KEPT)

    def answered(desk: "Desk", body: bytes) -> str:
        desk.check_current()
        return json.dumps(answer(desk, body), allow_nan=False)

    async def endpoint(request: Request) -> Response:
        if (desk := DESKS.get(request.headers.get("X-Ticket", ""))) is None:
            return refusal("This page is out of date. Reload it; your pending edits stay.", 403)
        body = await request.body()
        try:
            text = await run_in_threadpool(answered, desk, body)
        except (InputError, OSError) as error:
            return refusal(str(error), 409)
        return Response(text, headers=_NOT_KEPT, media_type="application/json")

    return endpoint


ROUTES = [
    Route("/viewer/code/{name}", _code),
    Route("/viewer/outline", _at_desk(lambda desk, _: desk.outline()), methods=["POST"]),
    Route("/viewer/signal", _at_desk(lambda desk, body: desk.signal(body)), methods=["POST"]),
    Route("/viewer/peak", _at_desk(lambda desk, body: desk.peak(body)), methods=["POST"]),
    Route("/viewer/save", _at_desk(lambda desk, body: desk.save(body)), methods=["POST"]),
]
