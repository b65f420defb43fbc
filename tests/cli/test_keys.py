import re

from tests.support.processes import gateway_command


def test_a_key_is_created_listed_and_revoked_in_its_mode(database_url):
    def keys(*arguments):
        return gateway_command(database_url, "keys", *arguments)

    created = keys(
        "create", "shop", "--scope", "customers:read", "--scope", "billing:read", "--live"
    )
    assert re.fullmatch(r"gw_live_\w{32}\n", created.stdout)
    assert "live mode" in created.stderr

    missed = keys("revoke", "shop")
    assert (missed.returncode, "test-mode" in missed.stderr) == (1, True)
    assert keys("revoke", "shop", "--live").returncode == 0
    listed = keys("list", "--live").stdout
    assert re.fullmatch(r"key_\w+ +shop +\S+ +revoked +billing:read,customers:read\n", listed)
