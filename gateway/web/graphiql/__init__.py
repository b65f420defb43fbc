"""GraphiQL, served from an installed package so that it needs no outside network."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.types import Receive, Scope, Send

from gateway.web.graphiql.assets import Assets

_HERE = Path(__file__).parent
_PACKAGE = "graphene_django_graphiql_static"
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
    " font-src data:; frame-ancestors 'none'"
)


@cache
def _html(assets: str) -> str:
    template = Template((_HERE / "index.html").read_text("utf-8"))
    return template.substitute(assets=assets, version=version(_PACKAGE))


class _Page(Response):
    """Its links are relative, since only the browser knows the prefix that a proxy adds."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        html = _html("../graphiql" if scope["path"].endswith("/") else "graphiql")
        headers = {"content-security-policy": _POLICY, "vary": "accept"}
        await HTMLResponse(html, headers=headers)(scope, receive, send)


def page() -> Response:
    return _Page()


def examples() -> list[str]:
    return [path.read_text("utf-8") for path in sorted((_HERE / "examples").glob("*.graphql"))]


def _setup(request: Request) -> Response:
    return JSONResponse({"examples": examples(), "needsCredential": not request.app.dev})


def routes() -> list[BaseRoute]:
    vendor = Path(str(files(_PACKAGE))) / "static" / _PACKAGE
    return [
        Route("/graphiql/setup.json", _setup),
        Mount("/graphiql/vendor", Assets(vendor, version(_PACKAGE))),
        Mount("/graphiql", Assets(_HERE / "static")),
    ]
