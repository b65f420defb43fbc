import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from pydantic import ValidationError

from gateway.access import jwks
from gateway.settings import Settings
from tests.support.clients import Api, running_gateway
from tests.support.processes import eventually
from tests.support.receivers import receiver

KEYS = {
    "RS256": rsa.generate_private_key(65537, 2048),
    "ES256": ec.generate_private_key(ec.SECP256R1()),
}
READ = "{ customers { totalCount } }"


class Provider:
    def __init__(self, clock):
        self.clock, self.published, self.up = clock, ["RS256"], True

    def answer(self, _):
        keys = [
            jwt.get_algorithm_by_name(name).to_jwk(KEYS[name].public_key(), as_dict=True)
            | {"kid": name}
            for name in self.published
        ]
        return (200, {"keys": keys}, {}) if self.up else 503

    def staff(self, algorithm="RS256", key=None, kid=None, **claims):
        expiry = int(self.clock().timestamp()) + 600
        usual = {
            "iss": "https://id.example",
            "aud": "gateway",
            "sub": "grace",
            "exp": expiry,
            "realm": {"roles": ["customers:read", "customers:write", "other"]},
        }
        claims = {name: value for name, value in (usual | claims).items() if value is not None}
        token = jwt.encode(claims, key or KEYS.get(algorithm), algorithm, {"kid": kid or algorithm})
        return Api(self.gateway.http, token)


@pytest.fixture
def provider(sqlite_url, clock, monkeypatch):
    monkeypatch.setattr(jwks, "PAUSE_SECONDS", 0.01)
    provider = Provider(clock)
    settings = {
        "jwt_issuer": "https://id.example",
        "jwt_audience": "gateway",
        "jwt_mode": "live",
        "jwt_scope_claim": "realm.roles",
    }
    with (
        receiver(provider.answer) as provider.server,
        running_gateway(
            sqlite_url, clock, jwt_jwks_url=provider.server.url, **settings
        ) as provider.gateway,
    ):
        yield provider


def test_the_claim_gives_the_scopes_and_the_subject_is_the_actor(provider):
    staff = provider.staff()
    created = staff.write("customerCreate", "livemode events { nodes { actor } }", input={})
    assert created == {"livemode": True, "events": {"nodes": [{"actor": "grace"}]}}
    assert staff.query_error("invoices", "totalCount")[0] == "FORBIDDEN"
    assert provider.staff(realm={"roles": "openid billing:read"}).query("invoices", "totalCount")
    assert provider.staff(realm=None).error(READ)[0] == "FORBIDDEN"
    assert len(provider.server.requests) == 1


def test_a_wrong_token_is_refused_with_the_cause(provider):
    now = int(provider.clock().timestamp())
    for cause, token in {
        "issuer": {"iss": "https://other.example"},
        "Audience": {"aud": "other"},
        '"aud"': {"aud": None},
        "expired": {"exp": now},
        '"exp"': {"exp": None},
        "not a time": {"exp": "soon"},
        "not valid yet": {"nbf": now + 3600},
        '"sub"': {"sub": None},
        "printable": {"sub": "a\0"},
        "Signature": {"key": rsa.generate_private_key(65537, 2048)},
        "no such key": {"kid": "unknown"},
        "algorithm is": {"algorithm": "HS256", "key": "k" * 32, "kid": "RS256"},
        "none of": {"algorithm": "none", "kid": "RS256"},
        "refused": {"algorithm": "ES256", "kid": "RS256"},
    }.items():
        code, message = provider.staff(**token).error(READ)
        assert code == "UNAUTHENTICATED" and cause in message


def test_a_new_key_works_at_once_and_a_withdrawn_one_stops(provider, clock):
    provider.staff()(READ)
    provider.published = ["RS256", "ES256"]
    provider.staff("ES256")(READ)
    provider.published = ["ES256"]
    clock.advance(minutes=6)
    eventually(lambda: provider.staff().post(READ).status_code == 401)


def test_known_keys_outlast_an_outage_for_a_day(provider, clock):
    provider.up = False
    assert provider.staff().post(READ).status_code == 503
    provider.up = True
    provider.staff()(READ)
    provider.up = False
    clock.advance(hours=23)
    provider.staff()(READ)
    assert provider.staff("ES256").post(READ).status_code == 503
    clock.advance(hours=2)
    assert provider.staff().post(READ).status_code == 503
    provider.gateway.api()(READ)


def test_half_a_configuration_is_refused():
    with pytest.raises(ValidationError, match="GATEWAY_JWT_AUDIENCE, GATEWAY_JWT_MODE"):
        Settings(jwt_jwks_url="https://id.example/keys", jwt_issuer="x", _env_file=None)
