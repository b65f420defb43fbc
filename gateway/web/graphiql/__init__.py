"""GraphiQL, served from an installed package so that it needs no outside network."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

_HERE = Path(__file__).parent
_PACKAGE = "graphene_django_graphiql_static"
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
    " font-src data:; frame-ancestors 'none'"
)


@cache
def _html() -> str:
    return (_HERE / "index.html").read_text("utf-8")


def page() -> Response:
    return HTMLResponse(_html(), headers={"content-security-policy": _POLICY, "vary": "accept"})


def examples() -> list[str]:
    return [path.read_text("utf-8") for path in sorted((_HERE / "examples").glob("*.graphql"))]


def routes(*, dev: bool) -> list[BaseRoute]:
    def setup(_: Request) -> Response:
        return JSONResponse({"examples": examples(), "needsCredential": not dev})

    vendor = Path(str(files(_PACKAGE))) / "static" / _PACKAGE
    return [
        Route("/graphiql/setup.json", setup),
        # Some installers link a package's files instead of copying them.
        Mount("/graphiql/vendor", StaticFiles(directory=vendor, follow_symlink=True)),
        Mount("/graphiql", StaticFiles(directory=_HERE / "static", follow_symlink=True)),
    ]
