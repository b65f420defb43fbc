import socket

import pytest

from gateway.webhooks.addresses import NotPublic, is_public, public_socket

CLOSED = """127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.169.254 100.64.0.1 192.0.0.192
    224.0.0.1 255.255.255.255 198.18.0.1 :: ::1 fe80::1 fd00::1 fec0::1 ff0e::1 ::ffff:127.0.0.1
    ::ffff:8.8.8.8 64:ff9b::a00:1 2002:7f00:1:: 2001::1"""


@pytest.mark.parametrize("address", CLOSED.split())
def test_no_socket_is_made_for_an_address_that_is_not_public(address):
    with pytest.raises(NotPublic):
        public_socket((socket.AF_INET, socket.SOCK_STREAM, 0, "", (address, 443)))


def test_a_public_address_passes():
    assert is_public("93.184.215.14") and is_public("2606:4700::1")


def test_a_url_that_cannot_be_right_is_refused(api):
    wrong = """http://example.com https://127.0.0.1 https://[::1] https://a.localhost. ftp://example.com
        https://user:secret@example.com https://example.com:99999 https:// https://[x example.com"""
    for url in wrong.split():
        assert api.refusal("webhookEndpointCreate", url=url) == ["INVALID url"]
