"""Keep former keys and due days"""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

import orjson
import sqlalchemy as sa
from alembic import op

from gateway.storage.records import INTEGER, TEXT
from gateway.text import fold

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "customer_former_keys",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.Column("digest", TEXT, nullable=False),
        sa.PrimaryKeyConstraint("livemode", "customer_id", "digest"),
    )
    op.add_column("idempotency_records", sa.Column("removed", sa.JSON(), nullable=True))
    op.add_column("invoices", sa.Column("days_until_due", INTEGER, nullable=True))
    _hash_former_keys(op.get_bind())
    _note_due_days(op.get_bind())


def _pages(connection: sa.Connection, select: str) -> Iterator[Sequence[Any]]:
    """The statement's first column is a `seq`, and it ends in a test that compares it to :after."""
    statement, after = sa.text(f"{select} ORDER BY 1 LIMIT 2000"), 0
    while page := connection.execute(statement, {"after": after}).all():
        yield page
        after = page[-1][0]


def _hash_former_keys(connection: sa.Connection) -> None:
    """Until now only events knew of them, and events are pruned."""
    secret = bytes.fromhex(
        connection.exec_driver_sql("SELECT secret FROM installation").scalar_one()
    )
    insert = sa.text(
        "INSERT INTO customer_former_keys VALUES (:livemode, :customer_id, :digest)"
        " ON CONFLICT DO NOTHING"
    )
    for page in _pages(
        connection,
        "SELECT seq, livemode, customer_id, CAST(previous_attributes AS TEXT) FROM events"
        " WHERE object_id = customer_id AND previous_attributes IS NOT NULL AND seq > :after",
    ):
        rows = []
        for _, livemode, customer_id, text in page:
            earlier = orjson.loads(text) or {}
            keys = [["external", *each] for each in earlier.get("externalIds", {}).items()]
            keys += [["email", fold(earlier["email"])]] if earlier.get("email") else []
            for key in keys:
                message = orjson.dumps([bool(livemode), *key])
                digest = hashlib.blake2b(message, key=secret, person=b"erased", digest_size=32)
                owner = {"livemode": bool(livemode), "customer_id": customer_id}
                rows.append(owner | {"digest": digest.hexdigest()})
        if rows:
            connection.execute(insert, rows)


def _note_due_days(connection: sa.Connection) -> None:
    """For the waiting drafts whose due date nobody has changed."""
    update = sa.text("UPDATE invoices SET days_until_due = :days WHERE seq = :seq")
    for page in _pages(
        connection,
        "SELECT i.seq, i.period_start, i.due_date, s.days_until_due FROM invoices i"
        " JOIN subscriptions s ON s.livemode = i.livemode AND s.id = i.subscription_id"
        " WHERE i.status = 'DRAFT' AND i.period_start IS NOT NULL AND i.due_date IS NOT NULL"
        " AND s.days_until_due IS NOT NULL AND i.seq > :after",
    ):
        rows = [
            {"seq": seq, "days": days}
            for seq, start, due, days in page
            if _time(due) - _time(start) == timedelta(days=days)
        ]
        if rows:
            connection.execute(update, rows)


def _time(stored: datetime | str) -> datetime:
    return datetime.fromisoformat(stored) if isinstance(stored, str) else stored
