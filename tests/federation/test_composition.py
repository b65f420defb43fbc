import re

import pytest
from graphql import build_schema

from gateway import Settings, SetupError, create_app


def test_a_different_money_and_event_do_not_compose(compose):
    for composer, composed in compose().items():
        assert composed["supergraphSdl"] is None, composer
        blamed = {re.search(r'[Ff]ield "(\w+)\.', error)[1] for error in composed["errors"]}
        assert blamed == {"Money", "Event"}, composer


def test_with_the_renames_each_subgraph_keeps_its_own(supergraphs):
    for sdl in supergraphs.values():
        types = build_schema(sdl).type_map
        assert str(types["Ticket"].fields["fee"].type) == "Money!"
        assert str(types["Invoice"].fields["total"].type) == "GatewayMoney!"
        assert list(types["Event"].fields) == ["type"]
        assert str(types["EventConnection"].fields["nodes"].type) == "[CustomerEvent!]!"


@pytest.mark.parametrize(
    ("renames", "reason"),
    [
        ("DateTime=Time", "DateTime is a scalar"),
        ("Query=Root", "no type Query can be renamed"),
        ("Money=Cash,Money=Price", "Money has two new names"),
        ("Money=Ours,Event=Ours", "the name Ours is taken"),
    ],
)
def test_a_rename_that_cannot_take_effect_is_refused(renames, reason):
    with pytest.raises(SetupError, match=f"GATEWAY_FEDERATION_RENAMES: {reason}"):
        create_app(Settings(federation=True, federation_renames=renames, _env_file=None))
