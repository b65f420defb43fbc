"""Text helpers that several layers must agree on."""

import secrets
import string
import unicodedata
from functools import lru_cache

_BASE62 = (string.digits + string.ascii_letters).encode()
_BYTE_TO_BASE62 = (_BASE62 * 5)[:256]
# 256 is no multiple of 62; keeping these bytes would favour eight characters.
_UNEVEN_BYTES = bytes(range(248, 256))


def random_base62(length: int) -> str:
    drawn = b""
    while len(drawn) < length:
        drawn += secrets.token_bytes(length + 4).translate(_BYTE_TO_BASE62, _UNEVEN_BYTES)
    return drawn[:length].decode()


def fold(text: str) -> str:
    """The form in which two texts are equal when they differ only by case or composition."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", text).casefold())


@lru_cache(maxsize=2048)
def camel_case(name: str) -> str:
    head, *rest = name.rstrip("_").split("_")
    return head + "".join(word.capitalize() for word in rest)
