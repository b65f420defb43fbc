import json
import shutil

from tests.support.processes import create_key, eventually, running_server
from tests.support.tools import ROOT, npm_install


def test_the_manifests_of_three_generators_serve_their_clients(
    program, run_command, sqlite_url, tmp_path
):
    folder = tmp_path / "documents"
    shutil.copy(ROOT / "schema.graphql", folder)
    relay, apollo, codegen = manifests = [
        folder / "relay" / "manifest.json",
        folder / "apollo" / "persisted-query-manifest.json",
        folder / "codegen" / "generated" / "persisted-documents.json",
    ]
    relay.write_text("{}")
    program("generate-persisted-query-manifest", folder=apollo.parent)
    program("graphql-codegen", "--config", "codegen.json", folder=codegen.parents[1])
    body = json.loads(apollo.read_text())["operations"][0]["body"]
    assert body.index("fragment City") < body.index("fragment Name")

    settings = {
        "documents": ",".join(map(str, manifests)),
        "documents_required_for": "customers",
        "rate_limit_customers": 0,
    }
    with running_server(sqlite_url, **settings) as server:
        # Relay's documents arrive while the server runs.
        compiler = (
            npm_install(ROOT / "docs" / "examples" / "admin") / "node_modules/.bin/relay-compiler"
        )
        program(compiler, folder=relay.parent)
        api = server.api(create_key(sqlite_url))
        id = api.create(name="Ada", address={"city": "Oslo"})
        token = api.token(id)
        (text,) = json.loads(relay.read_text()).values()
        eventually(lambda: "data" in token.post(text).json())
        ran = program("node", "clients.js", server.url, token.credential, id, folder=folder)
    assert json.loads(ran) == {
        "apollo": ["Ada of Oslo"] * 3,
        "relay": "Ada",
        "codegen": ["Ada "] * 2,
        "texts": 0,
        "other": "TRUSTED_DOCUMENT_REQUIRED",
    }
    checked = run_command("documents", "check", *manifests, url=sqlite_url)
    assert (checked.code, checked.output) == (0, "Checked 4 documents: 0 bad.\n")
