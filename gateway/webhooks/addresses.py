"""Where a webhook may be sent. An endpoint must not be a way into the gateway's own network."""

import ipaddress
import re
import socket
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from gateway.backend import Backend

_GLOBAL_UNICAST = ipaddress.ip_network("2000::/3")
# Tunnels, which hide another address, and ranges that some Python versions take for global.
_ALSO_CLOSED = [
    ipaddress.ip_network(network)
    for network in ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16", "3fff::/20")
]


class NotPublic(OSError):
    pass


def is_public(text: str) -> bool:
    address = ipaddress.ip_address(text)
    return (
        address.is_global
        and not address.is_multicast
        and (address.version == 4 or address in _GLOBAL_UNICAST)
        and not any(address in network for network in _ALSO_CLOSED)
    )


def public_socket(target: tuple[Any, ...]) -> socket.socket:
    """The socket for one result of `getaddrinfo`, so that the address checked is the one used."""
    family, kind, protocol, _, (address, *_) = target
    if not is_public(address):
        raise NotPublic
    return socket.socket(family, kind, protocol)


def is_trusted(backend: Backend, url: str, *, livemode: bool) -> bool:
    """Whether the endpoint is exempt from HTTPS and from having a public address."""
    allowed = backend.settings.webhook_allowed_hosts
    return (backend.dev and not livemode) or urlsplit(url).hostname in allowed


def well_formed(url: str) -> str:
    """At most 2,000 characters."""
    fault = "that has https:// and a host, and no spaces"
    with suppress(ValueError):
        parts = urlsplit(url)
        plain = url.isprintable() and not re.search(r"[\s\\]", url)
        if plain and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            fault = "with no user or password" if "@" in parts.netloc else ""
    if fault:
        raise ValueError(f"Use a URL {fault}, such as https://example.com/hooks.")
    return url


def fault_of(url: str) -> str | None:
    """Why an endpoint that is not trusted is refused, as far as the URL alone can tell."""
    parts = urlsplit(url)
    host = (parts.hostname or "").removesuffix(".")
    try:
        local = not is_public(host)
    except ValueError:
        local = f".{host}".endswith(".localhost")
    if parts.scheme == "https" and not local:
        return None
    return "Use HTTPS and a public address, or list the host in GATEWAY_WEBHOOK_ALLOWED_HOSTS."
