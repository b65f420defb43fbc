"""Index events by actor and time, and unpaid invoices by due date"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_INDEXES = (
    ("events", "actor", "actor", "position > 0 AND actor <> 'import'"),
    ("events", "created", "created", "position > 0"),
    ("invoices", "unpaid", "due_date", "status = 'OPEN' AND amount_due > 0"),
)


def upgrade() -> None:
    for table, name, column, where in _INDEXES:
        only = sa.text(where)
        op.create_index(
            f"{table}_{name}", table, ["livemode", column], sqlite_where=only, postgresql_where=only
        )
    if op.get_bind().dialect.name == "postgresql":
        # While it is parallel safe, its high cost starts workers for each look-up.
        op.execute("ALTER FUNCTION gateway_pairs(text) PARALLEL RESTRICTED")
