"""Cursors, sealed so that they show neither a name they sort by nor a count of rows."""

import base64
import binascii
import hmac
import re
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache, partial
from operator import itemgetter
from typing import Any

import orjson
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers import Cipher
from cryptography.hazmat.primitives.ciphers.aead import AESGCMSIV
from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.ciphers.modes import ECB

from gateway.errors import BadInput
from gateway.storage.paging import Order, Position
from gateway.storage.records import (
    AS_MICROSECONDS,
    EPOCH,
    INTEGER,
    MICROSECOND,
    MOMENT,
    Object,
    layout,
    microseconds,
)

# GCM-SIV stays safe under a repeated nonce, and a fixed one gives each position one cursor.
_NONCE = bytes(12)
_URL_SAFE = bytes.maketrans(b"+/", b"-_")

_BLOCK, _HEX_BLOCK = struct.Struct(">qQ"), re.compile("[0-9a-f]{32}")
_pack = _BLOCK.pack
_SEQ_LIMIT, _VALUE_LIMIT = 2**40, 2**58


class Cursors:
    def __init__(self, key: bytes) -> None:
        self.key = key
        self._cipher = AESGCMSIV(key)
        # Takes a model, an order and a mode.
        self.of: Callable[[type[Object], Order, bool], ListCursors] = cache(
            partial(ListCursors, self)
        )

    def seal(self, values: list[Any], purpose: bytes) -> str:
        sealed = self._cipher.encrypt(_NONCE, orjson.dumps(values), purpose)
        return binascii.b2a_base64(sealed, newline=False).translate(_URL_SAFE, b"=").decode()

    def unseal(self, text: str, purpose: bytes) -> list[Any] | None:
        """None unless it was sealed with this key, for this purpose."""
        try:
            sealed = base64.b64decode(text + "=" * (-len(text) % 4), b"-_", validate=True)
            values: list[Any] = orjson.loads(self._cipher.decrypt(_NONCE, sealed, purpose))
        except (ValueError, InvalidTag):
            return None
        return values


class ListCursors:
    """The cursors of one kind of object, in one order and one mode.

    A time or a number with a `seq` fits one AES block, so a page's cursors take one call. The
    three high bytes of `seq` are zero, which tells a cursor of this list from any other text.
    """

    def __init__(self, cursors: Cursors, model: type[Object], order: Order, live: bool) -> None:
        self._cursors = cursors
        self.model, self.order = model, order
        self.columns = self._columns = order.columns + order.carried
        self._list = f"{model.prefixes[0]} {order.columns[0]} {order.descending} {live}".encode()
        first = layout(model).columns[self.columns[0]]
        self._is_time = first.type is MOMENT
        self._fits_a_block = (
            self.columns[1:] == ("seq",) and first.type in (MOMENT, INTEGER) and not first.nullable
        )
        if self._fits_a_block and self._is_time:
            self.columns = (order.columns[0] + AS_MICROSECONDS, "seq")
        blocks = Cipher(AES(hmac.digest(cursors.key, self._list, "sha256")), ECB())
        self._encrypt, self._decrypt = blocks.encryptor().update, blocks.decryptor().update

    def write(self, records: Sequence[Object]) -> list[str]:
        rows = list(map(itemgetter(*self._columns), map(vars, records)))
        if self._fits_a_block and self._is_time:
            rows = [(microseconds(time), seq) for time, seq in rows]
        return self.write_all(rows, 0, 1)

    def write_all(self, rows: Sequence[Any], first: int, second: int) -> list[str]:
        """`first` and `second` say where each row has the values of `columns`."""
        if not self._fits_a_block:
            return [self._cursors.seal([row[first], row[second]], self._list) for row in rows]
        blocks = b"".join([_pack(row[first], row[second]) for row in rows])
        return self._encrypt(blocks).hex(" ", _BLOCK.size).split()

    def read(self, cursor: str, argument: str) -> Position:
        if self._fits_a_block and _HEX_BLOCK.fullmatch(cursor):
            value, seq = _BLOCK.unpack(self._decrypt(bytes.fromhex(cursor)))
            if seq < _SEQ_LIMIT and abs(value) < _VALUE_LIMIT:
                with suppress(OverflowError):
                    return [EPOCH + value * MICROSECOND if self._is_time else value, seq]
        # Earlier releases sealed every cursor this way.
        if not (position := self._cursors.unseal(cursor, self._list)):
            raise BadInput(f"`{argument}` is not a cursor of this list in this sort order.")
        if position[0] and self._is_time:
            position[0] = datetime.fromisoformat(position[0])
        return position
