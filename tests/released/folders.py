"""Each storage format has a folder of what its release wrote. Nothing in it is ever rewritten."""

import gzip
import json
from pathlib import Path

HERE = Path(__file__).parent
FOLDERS = sorted(HERE.glob("[0-9][0-9][0-9][0-9]"))


def store(folder, name, content):
    folder.mkdir(exist_ok=True)
    with (folder / f"{name}.gz").open("xb") as file:
        file.write(gzip.compress(content, mtime=0))


def stored(folder, name):
    return gzip.decompress((folder / f"{name}.gz").read_bytes())


def stored_json(folder, name):
    return json.loads(stored(folder, name))


def unpacked(folder, name, scratch):
    """The file as the release wrote it."""
    (scratch / name).write_bytes(stored(folder, name))
    return scratch / name
