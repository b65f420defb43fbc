import json

import pytest

from tests.released.answers import asked_again, holds
from tests.released.folders import stored, stored_json, unpacked
from tests.support.clients import running_gateway
from tests.support.databases import KINDS


@pytest.mark.parametrize("taken_from", KINDS)
def test_a_released_backup_restores_whole(
    blank_database_url, folder, taken_from, command, clock, tmp_path
):
    url, files = blank_database_url, folder / taken_from
    command(url, "restore", unpacked(files, "backup.db", tmp_path))
    # The erased must stay out, and keyless rows be known, wherever the backup goes.
    for name in ("keyless.csv", "erased.csv"):
        command(url, "import", unpacked(files, name, tmp_path))

    now, then = command(url, "export", "-"), stored(files, "export.jsonl")
    assert holds(*([json.loads(line) for line in each.splitlines()] for each in (now, then)))
    made = stored_json(files, "requests.json")
    requests = made["credentials"] + made["cursors"][::3]  # still some of every list
    with running_gateway(url, clock) as gateway:
        assert asked_again(gateway.http, requests) == requests
