"""Find the application that `--app` names."""

import sys
from importlib import import_module
from pathlib import Path

from gateway.errors import SetupError
from gateway.web.app import Gateway, create_app


def load_app(reference: str | None, *, dev: bool = False) -> Gateway:
    if reference is None:
        return create_app(dev=dev)
    module, _, name = reference.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), name)):
        raise SetupError(f"--app takes MODULE:NAME, such as app:app, and not {reference}")
    sys.path.insert(0, str(Path.cwd()))
    try:
        app = getattr(import_module(module), name, None)
    except ModuleNotFoundError as error:
        raise SetupError(f"cannot load {reference}: there is no module {error.name}") from None
    if not isinstance(app, Gateway):
        raise SetupError(f"{reference} is missing, or not what `gateway.create_app` returned")
    app.dev = dev  # so that `serve` needs a credential, whatever the module says
    return app
