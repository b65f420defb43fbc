from gateway.customers import samples
from tests.support.clients import running_gateway


def test_the_samples_have_tags_consent_addresses_and_varied_names(sqlite_url, clock):
    selection = "nodes { name tags marketingConsent { email { state } } addresses { totalCount } }"
    with running_gateway(sqlite_url, clock) as gateway:
        gateway.run(samples.seed, gateway.backend)
        found = gateway.api().query("customers", selection, first=100)["nodes"]
    assert len({each["name"] for each in found}) > 80
    assert len({tag for each in found for tag in each["tags"]}) == 5
    assert len({each["marketingConsent"]["email"]["state"] for each in found}) == 4
    assert {each["addresses"]["totalCount"] for each in found} == {0, 2}
