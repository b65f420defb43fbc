"""Draft the next migration from what changed in the tables: `make migration NAME=...`."""

import sys

import sqlalchemy as sa
from alembic import command

from gateway.storage.migrate import REVISIONS, alembic_config

if __name__ == "__main__":
    with sa.create_engine("sqlite://", poolclass=sa.NullPool).begin() as connection:
        config = alembic_config(connection)
        command.upgrade(config, "head")
        command.revision(config, sys.argv[1], autogenerate=True, rev_id=f"{len(REVISIONS) + 1:04}")
