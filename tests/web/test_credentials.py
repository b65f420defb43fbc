import pytest

from tests.support.clients import Api, running_gateway

COUNT = "{ customers { totalCount } }"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"host": "127.0.0.1:8000", "origin": "http://localhost:5173"}, 200),
        ({"host": "[::1]:8000"}, 200),
        ({"host": "rebound.example"}, 401),
        ({"host": "localhost.example"}, 401),
        ({"origin": "https://site.example"}, 401),
        ({"origin": "null"}, 401),
        ({"authorization": "Bearer wrong"}, 401),
        ({"authorization": "Basic YTpi"}, 401),
    ],
)
def test_dev_trusts_only_local_requests_with_no_credential(sqlite_url, clock, headers, status):
    with running_gateway(sqlite_url, clock, dev=True) as gateway:
        assert Api(gateway.http).post(COUNT, **headers).status_code == status
