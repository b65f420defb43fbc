"""Pairs that are and are not one customer, for the API and the scan to tell apart."""

from itertools import count

HOME = {"line1": "12 Larkspur Street", "city": "Leeds", "postalCode": "LS1 4AB", "country": "GB"}


def _home(street, city, code):
    return {"line1": street, "city": city, "postalCode": code}


def _pair(shared, one, other):
    return shared | one, shared | other


def _named(one, other, **shared):
    return _pair(shared, {"name": one}, {"name": other})


def _mailed(one, other, **shared):
    """Each is a name and an email."""
    return _pair(shared, *({"name": name, "email": email} for name, email in (one, other)))


_numbers = count(1)


def _at(street):
    number = next(_numbers)
    return _home(f"{number} {street} Road", f"{street}ton", f"{number * 7919:06}")


# Each with its reasons.
DUPLICATES = [
    ("similar name; same email", _named("Ada Lovelace", "Ada Lovelcae", email="ada@one.test")),
    ("same name; same phone", _named("Grace Hopper", "HOPPER, Grace", phone="202 555 0143")),
    ("similar name; same address", _named("Alan M. Turing", "Alan Turing", address=_at("Elm"))),
    ("similar name; same address", _named("E. Dijkstra", "Edsger Dijkstra", address=_at("Fir"))),
    ("similar name; same address", _named("Bob Tarjan", "Robert Tarjan", address=_at("Yew"))),
    ("same name; same address", _named("Zoë Núñez", "Dr Zoe Nunez", address=_at("Ash"))),
    ("same name; same address", _named("Initech Ltd.", "Initech Limited", address=_at("Oak"))),
    ("similar name; same email", _named("Niklaus", "Niklaus Wirth", email="nw@two.test")),
    ("same email", _named(None, "Barbara Liskov", email="bl@three.test")),
    ("same first name; same email", _named("Edith Clarke", "Edith Moss", email="ec@four.test")),
    ("same email", _mailed((None, "Kay+shop@Five.test"), ("Kay Antonelli", "kay@five.test"))),
    (
        "similar name; similar email",
        _mailed(("Donald Knuth", "dknuth@six.test"), ("D. Knuth", "dkunth@six.test")),
    ),
    (
        "similar name; same mailbox at another domain",
        _mailed(("Radia Perlman", "radia1951@seven.test"), ("Radia", "radia1951@eight.test")),
    ),
    (
        "same name; same phone",
        _pair({"name": "Hedy Lamarr"}, {"phone": "+49 (0)30 901820"}, {"phone": "030/901820"}),
    ),
    (
        "same name; same address",
        _pair(
            {"name": "Ken Thompson"},
            {"address": HOME},
            {"address": HOME | {"line1": "Larkspur St. 12", "postalCode": "ls14ab"}},
        ),
    ),
]

LOOKALIKES = [
    _named("Otto Brandt", "Ilse Brandt", address=_at("Birch")),
    _named("Omar Haddad", "Leila Haddad", address=_at("Cedar"), phone="312 555 0177"),
    _named("Piet Visser", "Femke Visser", address=_at("Maple"), email="vissers@nine.test"),
    _named("Weber, Jonas", "Weber, Heike", address=_at("Willow")),
    _named("Mario Conti", "Maria Conti", address=_at("Poplar")),
    _named("Hank Ford Jr.", "Hank Ford Sr.", address=_at("Rowan")),
    _named("Cassie Castle", "Victor C. Castle", address=_at("Hazel")),
    _mailed(("Ivo Novak", "ivo@ten.test"), ("Petra Novak", "petra@ten.test"), address=_at("Lime")),
    _named("Uma Rao", "Felix Stone", email="info@firm.test", phone="415 555 0111"),
    _named("Nia Okafor", "Lars Berg", businessName="Globex", address=_at("Alder")),
    _pair(
        {"name": "Hooli Inc", "address": _at("Spruce")},
        {"individualName": "Gwen Park"},
        {"individualName": "Tariq Aziz"},
    ),
    _mailed(("John Smith", "john.smith@post.test"), ("John Smith", "john.smith@mail.test")),
    _named("Wendell Quist", "Wendell Quist"),
]
