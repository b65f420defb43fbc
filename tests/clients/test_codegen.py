import json


def test_generated_types_compile_strictly_and_the_client_runs(node):
    node("graphql-codegen", folder="codegen")
    node("tsc", "--strict", "--module", "nodenext", "--skipLibCheck", "client.ts", folder="codegen")
    assert json.loads(node("node", "client.js", folder="codegen")) == [-400, "pro", "EXEMPT", True]
