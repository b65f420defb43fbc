"""Compare emails, phone numbers and tax IDs."""

from rapidfuzz.distance import OSA

from gateway.customers.duplicates.evidence import MOST_COPIES, NO_EVIDENCE, Evidence, Population
from gateway.customers.duplicates.names import Agreement, NameComparison
from gateway.customers.duplicates.profiles import Profile
from gateway.customers.spellings import PHONE_ENDING
from gateway.text import digits

SAME_EMAIL, SAME_TAX_ID = "same email", "same tax ID"
_ROLES = frozenset(
    """info contact office admin sales billing accounts accounting finance invoice invoices orders
    support help hello mail team service enquiries reception purchasing noreply no-reply noemail
    none test hr jobs marketing payments ap kontakt buchhaltung rechnung einkauf
    contacto contato ventas compta""".split()  # noqa: SIM905
)


def _mailbox_weight(mailbox: str, profile: Profile, name: NameComparison) -> float:
    """Namesakes also choose one mailbox, so it counts only for what it adds to the name."""
    if len(mailbox) < 6:
        return 1.5
    if name.agreement not in (Agreement.WHOLE, Agreement.UNKNOWN):
        return 50 if digits(mailbox) else 4
    if digits(mailbox):
        return max(100, 100_000 / name.evidence.if_same)
    return 4 if any(word in mailbox for word in profile.name) else 100


def compare_emails(
    one: Profile, other: Profile, population: Population, name: NameComparison
) -> Evidence:
    if not (one.email and other.email):
        return NO_EVIDENCE
    mailbox, their_mailbox = one.email.partition("@")[0], other.email.partition("@")[0]
    # Under two given names, one email is more often a couple's or a team's than one person's.
    is_two_people = name.agreement in (Agreement.FAMILY_NAME, Agreement.NONE)
    if one.email == other.email:
        rarity = 1 / population.share("email", one.email)
        if mailbox in _ROLES or population.holders("email", one.email) > MOST_COPIES:
            return Evidence(0.3 * rarity, 0.9 * rarity, "same shared mailbox")
        return Evidence(0.7 * rarity, (0.7 if is_two_people else 0.03) * rarity, SAME_EMAIL)
    if mailbox not in _ROLES and digits(one.email) == digits(other.email):
        if OSA.distance(one.email, other.email, score_cutoff=1) == 1:
            if name.agreement is Agreement.GIVEN_NAME and mailbox[:-1] == their_mailbox[:-1]:
                return NO_EVIDENCE  # Dora Graf is dorag, and Dora Egan is dorae
            # Relatives may differ by an initial.
            related = 0.2 if is_two_people or mailbox[:1] != their_mailbox[:1] else 0.005
            return Evidence(population.size * 0.2, population.size * related, "similar email")
        if mailbox == their_mailbox:
            weight = _mailbox_weight(mailbox, one, name)
            related = weight if is_two_people else 1
            return Evidence(weight, related, "same mailbox at another domain")
    return Evidence(0.25, 0.9)


def compare_phones(one: Profile, other: Profile, population: Population) -> Evidence:
    if not (one.phone and other.phone):
        return NO_EVIDENCE
    short, long = sorted((one.phone, other.phone), key=len)
    if long.endswith(short):
        rarity = 1 / population.share("phone", short[-PHONE_ENDING:])
        return Evidence(0.65 * rarity, 0.35 * rarity, "same phone")
    if OSA.distance(short, long[-len(short) :], score_cutoff=1) == 1:
        return Evidence(200, 200, "similar phone")  # an office numbers its phones in a row
    return Evidence(0.3, 0.65)


def compare_tax_ids(one: Profile, other: Profile, population: Population) -> Evidence:
    if not (one.tax_ids and other.tax_ids):
        return NO_EVIDENCE
    if shared := set(one.tax_ids) & set(other.tax_ids):
        rarity = 1 / population.share("tax_id", min(shared))
        return Evidence(0.9 * rarity, 0.005 * rarity, SAME_TAX_ID)
    return Evidence(0.03, 0.9)
