"""The gateway and the manual's two subgraphs, behind Apollo Gateway."""

import json
import os
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import httpx2
import pytest

from gateway.clock import system_clock
from tests.support.clients import Api, running_gateway
from tests.support.processes import gateway_command, running_server
from tests.support.tools import ROOT, npm_install, run

HERE = Path(__file__).parent
# With no APOLLO_KEY or proxy of the developer's, which would send requests off loopback.
NODE_ENVIRONMENT = {"PATH": os.environ["PATH"]}

MANUAL = (ROOT / "docs" / "federation.md").read_text("utf-8")
BY_ID, BY_APP_ID = re.findall(r"```gql\n(.*?)```", MANUAL, re.DOTALL)
RENAMES = re.search(r"GATEWAY_FEDERATION_RENAMES=(\S+)", MANUAL)[1]
# One for each key: a router would reach a subgraph with both keys by only one of them.
SUBGRAPHS = {
    "tickets": (HERE / "tickets.graphql").read_text() + BY_ID,
    "logins": (HERE / "logins.graphql").read_text() + BY_APP_ID,
}


@pytest.fixture(scope="session")
def compose():
    """Gives each library's `supergraphSdl` and `errors`, under the gateway's given settings."""
    npm_install(HERE)

    def compose(**settings):
        printed = gateway_command("sqlite:///unused.db", "schema", "--subgraph", **settings)
        assert printed.returncode == 0, printed.stderr
        given = json.dumps({"gateway": printed.stdout, **SUBGRAPHS})
        return json.loads(run("node", HERE / "compose.js", input=given, env=NODE_ENVIRONMENT))

    return compose


@pytest.fixture(scope="session")
def supergraphs(compose):
    composed = compose(federation_renames=RENAMES)
    assert [error for each in composed.values() for error in each["errors"]] == []
    return {composer: each["supergraphSdl"] for composer, each in composed.items()}


@pytest.fixture(scope="module")
def stored(sqlite_databases):
    """A database with its customers' IDs and its credentials. Cy has no `appId`."""
    url = sqlite_databases.create()
    with running_gateway(url, system_clock) as gateway:
        api = gateway.api()
        ada = api.create(name="Ada", externalIds={"app": "1"}, balance=250)
        bo = api.create(name="Bo", externalIds={"app": "2"})
        cy = api.create(name="Cy")
        callers = {
            "admin": api,
            "live": gateway.api(live=True),
            "billing:read": gateway.api("billing:read"),
            "customers:write": gateway.api("customers:write"),
            "token": api.token(ada),
        }
    credentials = {name: caller.credential for name, caller in callers.items()}
    yield SimpleNamespace(url=url, ada=ada, bo=bo, cy=cy, credentials=credentials)
    sqlite_databases.drop(url)


@contextmanager
def running_routers(**given):
    with subprocess.Popen(
        ["node", HERE / "router.js"],
        env=NODE_ENVIRONMENT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            with process.stdin:
                json.dump(given, process.stdin)
            urls = process.stdout.readline()
            assert urls, "the routers did not start"
            yield json.loads(urls)
        finally:
            process.kill()


@pytest.fixture(scope="module")
def router_urls(supergraphs, stored):
    owners = {"Login": stored.ada, "Refund": stored.bo, "Export": stored.cy, "Spam": "cus_none"}
    tickets = [
        {
            "id": subject.lower(),
            "subject": subject,
            "customerId": owner,
            "fee": {"amount": 1.5},
            "events": [{"type": "OPENED"}],
        }
        for subject, owner in owners.items()
    ]
    with (
        running_server(stored.url, federation=True, federation_renames=RENAMES) as server,
        running_routers(
            supergraphs=supergraphs,
            subgraphs=SUBGRAPHS,
            gatewayUrl=str(server.http.base_url.join("/subgraph")),
            tickets=tickets,
            logins={"1": "Monday", "2": "Tuesday", "9": "Friday"},
        ) as urls,
    ):
        yield urls


@pytest.fixture(scope="module", params=["apollo", "guild"])
def router(request, router_urls, stored):
    """Gives a client with the named credential, or with none."""
    with httpx2.Client(base_url=router_urls[request.param], timeout=60, trust_env=False) as http:
        yield lambda caller="admin": Api(http, caller and stored.credentials[caller], "/")
