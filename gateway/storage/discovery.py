"""Find each subject's declarations by their file's name, so that no list of them is kept."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path

from gateway.storage.records import Record

_PACKAGE = Path(__file__).parents[1]


@cache
def import_declarations() -> None:
    for name in ("tables", "kind"):
        # Only in packages: the `tables.py` at the top is derived from these, and declares nothing.
        for path in sorted(_PACKAGE.glob(f"*/**/{name}.py")):
            import_module(".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts))


def every_table(base: type[Record] = Record) -> Iterator[type[Record]]:
    import_declarations()
    for model in base.__subclasses__():
        yield from [model] if model.model_config.get("table") else every_table(model)
