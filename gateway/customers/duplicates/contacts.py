"""Compare emails, phone numbers and tax IDs."""

from rapidfuzz.distance import OSA

from gateway.customers.duplicates.evidence import NO_EVIDENCE, Evidence, Population
from gateway.customers.duplicates.profiles import Profile
from gateway.customers.spellings import PHONE_ENDING
from gateway.text import digits

SAME_EMAIL, SAME_TAX_ID = "same email", "same tax ID"
_ROLES = frozenset(
    """info contact office admin sales billing accounts accounting finance invoice invoices orders
    support help hello mail team service enquiries reception purchasing noreply no-reply noemail
    none test kontakt buchhaltung""".split()  # noqa: SIM905
)
_MOST_COPIES = 8  # more holders than this share an address, and are not one person


def compare_emails(one: Profile, other: Profile, population: Population) -> Evidence:
    if not (one.email and other.email):
        return NO_EVIDENCE
    mailbox, their_mailbox = one.email.partition("@")[0], other.email.partition("@")[0]
    if one.email == other.email:
        rarity = 1 / population.share("email", one.email)
        if mailbox in _ROLES or population.holders("email", one.email) > _MOST_COPIES:
            return Evidence(0.3 * rarity, 0.9 * rarity, "same shared mailbox")
        return Evidence(0.7 * rarity, 0.03 * rarity, SAME_EMAIL)
    if mailbox not in _ROLES and digits(one.email) == digits(other.email):
        if OSA.distance(one.email, other.email, score_cutoff=1) == 1:
            # Relatives may differ by an initial.
            related = 0.005 if mailbox[:1] == their_mailbox[:1] else 0.2
            return Evidence(population.size * 0.2, population.size * related, "similar email")
        if mailbox == their_mailbox:
            # Namesakes also choose one mailbox, so it counts only for what it adds to the name.
            is_the_name = not digits(mailbox) and any(word in mailbox for word in one.name)
            is_telling = len(mailbox) >= 6 and not is_the_name
            return Evidence(50 if is_telling else 1.5, 1, "same mailbox at another domain")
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
