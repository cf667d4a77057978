"""The web application: the page, its assets and the API, all behind the guards."""

from http import HTTPStatus
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from calbench.console.context import Context
from calbench.console.errors import MissingError, http_status
from calbench.console.forms import routes as forms
from calbench.console.guards import STATIC, Guards
from calbench.console.routes import acting, certifying, preparing, queueing, reviewing, watching, wirings
from calbench.console.wire import document
from calbench_acquisition.errors import InputError

ROUTE_MODULES = (
    acting,
    watching,
    wirings,
    reviewing,
    certifying,
    preparing,
    queueing,
    forms,
)
_PAGE = Path(__file__).parent / "static"
#: Named here because Windows takes media types from its registry, where .js is often text/plain.
_ASSET_TYPES = {".js": "text/javascript", ".css": "text/css"}


def create_app(context: Context, token: str, host: str) -> ASGIApp:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.context = context
    for routes in ROUTE_MODULES:
        app.include_router(routes.router, prefix="/api")
    assets = _assets()

    @app.get("/")
    def page() -> FileResponse:
        return FileResponse(_PAGE / "index.html", media_type="text/html")

    @app.get(STATIC + "/{name:path}")
    def asset(name: str) -> FileResponse:
        if name not in assets:
            raise MissingError("there is no such asset")
        return FileResponse(assets[name], media_type=_ASSET_TYPES[assets[name].suffix])

    def refusal(text: str, status: int, **more: object) -> JSONResponse:
        return JSONResponse(document(error=context.served.shorten(text), **more), status)

    @app.exception_handler(InputError)
    async def bad_input(_request: Request, error: InputError) -> JSONResponse:
        # `statement` leaves out the remedy, which may name a flag.
        as_data = {"code": error.notice.code, "statement": error.notice.text} if error.notice else {}
        return refusal(str(error), http_status(error), key=error.key, **as_data)

    @app.exception_handler(RequestValidationError)
    async def bad_request(_request: Request, error: RequestValidationError) -> JSONResponse:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"][1:])) if problem["type"] != "json_invalid" else ""
        return refusal(f"{place or 'the request'}: {problem['msg']}", HTTPStatus.BAD_REQUEST)

    @app.exception_handler(HTTPException)
    async def no_such_route(_request: Request, error: HTTPException) -> JSONResponse:
        return refusal(error.detail, error.status_code)

    @app.exception_handler(OSError)
    @app.exception_handler(Exception)
    async def failure(_request: Request, error: Exception) -> JSONResponse:
        text = str(error) if isinstance(error, OSError) else f"internal error: {error!r}"
        return refusal(text, HTTPStatus.INTERNAL_SERVER_ERROR)

    return Guards(app, token, host)


def _assets() -> dict[str, Path]:
    """Return, by name, all the files that are served without the token."""
    assets = {x.relative_to(_PAGE).as_posix(): x for x in _PAGE.rglob("*") if x.suffix in _ASSET_TYPES}
    if (plotly := find_spec("plotly")) and plotly.origin:
        assets["plotly.min.js"] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    return assets
