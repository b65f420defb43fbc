"""A seeded state machine: whatever is attempted, by whichever route, the records stay right.

Mutations, imports and Stripe's events draw on a few IDs and emails, so that they collide.
With SOAK=1 it runs more seeds, and each for longer.
"""

import hashlib
import logging
import os
import random
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import pytest

from gateway import backend
from gateway.billing.invoices.numbers import OWN_SERIES
from gateway.clock import rfc3339
from gateway.integrity.violations import find_violations
from gateway.storage.discovery import every_table
from tests.support import stripe_objects as stripe
from tests.support.merging import holdings, money
from tests.support.schema import schema
from tests.support.shop import Shop

SEEDS, ROUNDS = (range(1, 7), 20) if os.environ.get("SOAK") else ([1], 6)
SEVERAL = 3

EMAILS = ["ada@example.com", "ADA@example.com", "grace@example.com", "erin@example.com"]
EXTERNAL_IDS = ["1", "2", "3"]
CURRENCIES = ["usd", "usd", "eur"]
OWNED = (
    "payment_methods",
    "tax_ids",
    "discounts",
    "subscriptions",
    "invoices",
    "balance_transactions",
)
OF_THE_LIVING = "customer_id IN (SELECT id FROM customers WHERE deleted_at IS NULL)"
FINALIZED_FOR_OTHERS = """SELECT invoices.id FROM invoices
    JOIN customers ON customers.id = customer_id
    WHERE number IS NOT NULL AND erased_at IS NULL AND merge_history IS NOT NULL"""
FOREIGN = "EXT"  # in the IDs and numbers of objects that another system made

BOOKS = """query($id: ID!, $after: String) { customer(id: $id, includeDeleted: true) {
  invoiceCreditBalance { currency minorUnits }
  delinquent nextInvoiceSequence deleted testClock { frozenTime } defaultSource { customer { id } }
  subscriptions(first: 100) { nodes { status } }
  invoices(first: 100, after: $after) { pageInfo { hasNextPage endCursor } nodes {
    id number status dueDate failedPayments periodStart subscription { id }
    total { minorUnits } startingBalance { minorUnits } amountDue { minorUnits }
    lines { description } customerDetails { name }
  } }
} }"""
FROZEN = ("number", "total", "amountDue", "lines", "customerDetails")

STEPS = []
PASSING_TIME = ("advance_test_clock", "let_time_pass")
# What gives a kind of step something to work on, besides a customer.
NEEDS = {
    "restore": ["delete"],
    "merge": ["create"],
    "merge_and_undo": ["create"],
    "unmerge": ["create", "merge"],
    "detach_card": ["add_card"],
    "change_subscription": ["subscribe"],
    "change_draft": ["draft"],
    "finalize": ["draft"],
    "mark": ["draft", "finalize"],
}


def step(method):
    """A kind of step, which returns whether it succeeded."""
    STEPS.append(method.__name__)
    return method


def marker(id):
    """Stands for the personal data of one customer, and is sent for no other."""
    return "qz" + hashlib.sha256(id.encode()).hexdigest()[:10]


class Machine:
    def __init__(self, gateway, clock, command, seed):
        self.gateway, self.clock, self.command = gateway, clock, command
        self.api = gateway.api()
        self.shop = Shop(self.api)
        self.chance = random.Random(seed)
        self.pick = self.chance.choice
        self.number = 0  # of the step
        self.pool = [f"cus_{n}" for n in range(5)]  # an erased one gives its place to a new ID
        self.erased, self.exports, self.events, self.mutations = [], [], [], []
        self.owners_in_imports = set()
        self.flag_from_import = set()  # `delinquent` stays as imported until a billing change
        self.frozen, self.entries, self.last_event = {}, {}, 0
        self.joined = []  # sets of customers that were merged at some time
        self.test_clock = self.api.write("testClockCreate", frozenTime="2020-01-31T00:00:00Z")["id"]
        self.coupons = [
            None,
            self.shop.coupon(percentOff=33.3),
            self.shop.coupon(percentOff=50, duration="REPEATING", durationInMonths=1),
            self.shop.coupon(amountOff=300, currency="usd", duration="FOREVER"),
        ]
        for id in self.pool[:2]:
            self.api.write("customerCreate", id=id, input=self.profile(id))

    # Choices. Generated IDs differ between runs, so nothing is chosen by their order.

    def sql(self, statement):
        return [
            tuple(row)
            for row in self.gateway.run(self.gateway.backend.database.fetch, statement, [])
        ]

    def ids(self, table, where="TRUE"):
        return [id for (id,) in self.sql(f"SELECT id FROM {table} WHERE {where} ORDER BY seq")]

    def sometimes(self, share=0.5):
        return self.chance.random() < share

    def anyone(self):
        """A customer that may be living, deleted, erased or absent."""
        return self.pick(self.erased if self.erased and self.sometimes(0.2) else self.pool)

    def survivor(self, id):
        into = dict(self.sql("SELECT id, merged_into_id FROM customers"))
        for _ in range(len(into) + 1):
            if not into.get(id):
                return id
            id = into[id]
        raise AssertionError(f"{id} is merged in a circle")

    def one(self, table, likely="TRUE"):
        """Mostly an ID that meets the condition, and sometimes any."""
        fitting = self.ids(table, likely if self.sometimes(0.85) else "TRUE")
        return self.pick(fitting or ["none"])

    def someone(self):
        return self.one("customers", "deleted_at IS NULL") if self.sometimes(0.9) else self.anyone()

    def amount(self):
        return self.chance.randint(-900, 1500)

    def some_of(self, **fields):
        return {name: value for name, value in fields.items() if self.sometimes()}

    def profile(self, id):
        id = self.survivor(id)
        return {"name": marker(id)} | self.some_of(
            email=self.pick(EMAILS),
            externalIds={"people": self.pick([*EXTERNAL_IDS, None])},
            metadata={"note": marker(id)},
            balance=self.amount(),
        )

    def lines(self, id):
        return [{"description": f"{marker(id)} {self.number}", "unitAmount": self.amount()}]

    # Mutations

    def mutate(self, name, **arguments):
        """The ID of what was written, or None after a refusal."""
        if "idempotencyKey" in schema.mutation_type.fields[name].args:
            arguments["idempotencyKey"] = str(len(self.mutations))
            self.mutations.append((name, arguments))
        written, _ = self.api.attempt(name, **arguments).values()
        return written and written["id"]

    @step
    def retry(self):
        name, arguments = self.pick(self.mutations[-8:] or [("customerRestore", {"id": "none"})])
        return not self.api.attempt(name, **arguments)["userErrors"]

    @step
    def create(self):
        present = self.ids("customers")
        absent = [id for id in self.pool if id not in present] or [self.new_id()]
        id = self.pick(absent) if self.sometimes(0.8) else self.anyone()
        timed = self.some_of(testClock=self.test_clock)
        return self.mutate("customerCreate", id=id, input=self.profile(id), **timed)

    def new_id(self):
        self.pool.append(f"cus_{len(self.pool) + len(self.erased)}")
        return self.pool[-1]

    @step
    def update(self):
        id = self.someone()
        given = self.profile(id) | self.some_of(currency=self.pick(CURRENCIES))
        return self.mutate("customerUpdate", id=id, input=given)

    @step
    def upsert(self):
        id, external = self.anyone(), {"system": "people", "value": self.pick(EXTERNAL_IDS)}
        by = self.pick([{"id": id}, {"email": self.pick(EMAILS)}, {"externalId": external}])
        given = self.profile(id) if "id" in by else {"balance": self.amount()}
        return self.mutate("customerUpsert", by=by, input=given)

    @step
    def adjust_balance(self):
        id = self.someone()
        entry = {
            "amount": self.amount(),
            "currency": self.pick(CURRENCIES),
            "description": marker(id),
        }
        if written := self.mutate("balanceAdjust", customer=id, **entry):
            self.flag_from_import.discard(id)
        return written

    @step
    def add_card(self):
        id, card = self.someone(), self.shop.card()
        # The marker comes last, since nobody could erase a card that failed to be attached.
        return self.mutate("customerUpdate", id=id, input={"source": card}) and self.mutate(
            "paymentMethodUpdate", id=card, input={"billingDetails": {"name": marker(id)}}
        )

    @step
    def detach_card(self):
        attached = self.ids("payment_methods", "customer_id IN (SELECT id FROM customers)")
        return attached and self.mutate("paymentMethodDetach", id=self.pick(attached))

    @step
    def change_tax_ids(self):
        if self.sometimes(0.3):
            return self.mutate("taxIdDelete", id=self.one("tax_ids"))
        id = self.someone()
        given = {"type": "hk_br", "value": f"{marker(id)}{self.number}"}
        return self.mutate("taxIdCreate", customer=id, input=given)

    @step
    def apply_coupon(self):
        given = {"coupon": self.pick(self.coupons)}
        if self.sometimes():
            return self.mutate("customerUpdate", id=self.someone(), input=given)
        running = self.one("subscriptions", f"ended_at IS NULL AND {OF_THE_LIVING}")
        return self.mutate("subscriptionUpdate", id=running, input=given)

    @step
    def subscribe(self):
        id = self.someone()
        given = {"items": self.lines(id), "status": self.pick(["ACTIVE", "ACTIVE", "INCOMPLETE"])}
        given |= self.some_of(daysUntilDue=3, interval="WEEK", description=marker(id))
        return self.mutate("subscriptionCreate", customer=id, input=given)

    @step
    def change_subscription(self):
        statuses = ["ACTIVE", "PAST_DUE", "PAUSED", "CANCELED", "INCOMPLETE_EXPIRED"]
        given = self.pick(
            [
                *[{"status": self.pick(statuses)}] * 3,
                {"interval": self.pick(["WEEK", "MONTH", "YEAR"])},
                {"cancelAtPeriodEnd": self.sometimes()},
            ]
        )
        running = self.one("subscriptions", f"ended_at IS NULL AND {OF_THE_LIVING}")
        return self.mutate("subscriptionUpdate", id=running, input=given)

    @step
    def draft(self):
        id = self.someone()
        given = {"currency": self.pick(CURRENCIES), "lines": self.lines(id)}
        return self.mutate("invoiceCreate", customer=id, input=given)

    @step
    def change_draft(self):
        id = self.one("invoices", f"number IS NULL AND voided_at IS NULL AND {OF_THE_LIVING}")
        lines = [{"description": str(self.number), "unitAmount": self.amount()}]
        name, arguments = self.pick(
            [
                ("invoiceUpdate", {"input": {"lines": lines}}),
                ("invoiceDelete", {}),
                ("invoiceMark", {"outcome": "VOID"}),
            ]
        )
        return self.mutate(name, id=id, **arguments)

    @step
    def finalize(self):
        draft = self.one("invoices", f"number IS NULL AND voided_at IS NULL AND {OF_THE_LIVING}")
        return self.mutate("invoiceFinalize", id=draft)

    @step
    def mark(self):
        id = self.one("invoices", "number IS NOT NULL AND paid_at IS NULL AND voided_at IS NULL")
        outcome = self.pick(["PAID", "PAYMENT_FAILED", "PAYMENT_FAILED", "VOID", "UNCOLLECTIBLE"])
        return self.mutate("invoiceMark", id=id, outcome=outcome)

    @step
    def delete(self):
        return self.mutate("customerDelete", id=self.someone())

    @step
    def restore(self):
        deleted = self.one("customers", "deleted_at IS NOT NULL AND erased_at IS NULL")
        return self.mutate("customerRestore", id=deleted)

    @step
    def erase(self):
        return self.mutate("customerErase", id=self.anyone())

    def pair(self):
        id = self.someone()
        clock = f"(SELECT COALESCE(test_clock_id, '') FROM customers WHERE id = '{id}')"
        alike = f"deleted_at IS NULL AND id <> '{id}' AND COALESCE(test_clock_id, '') = {clock}"
        return {"id": id, "into": self.one("customers", alike)}

    def conserving(self, name, **arguments):
        before = money(self.gateway)
        written = self.mutate(name, **arguments)
        assert money(self.gateway) == before
        return written

    def merge_pair(self, pair):
        blockers = self.api.query("customerMergePreview", "blockers { code }", **pair)["blockers"]
        survivor = self.conserving("customerMerge", **pair)
        assert bool(blockers) != bool(survivor)
        if survivor:
            self.joined.append({pair["id"], survivor})
        return survivor

    @step
    def merge(self):
        return self.merge_pair(self.pair())

    @step
    def unmerge(self):
        merged = self.one("customers", "merged_into_id IS NOT NULL AND erased_at IS NULL")
        return self.conserving("customerUnmerge", id=merged)

    @step
    def merge_and_undo(self):
        pair, before = self.pair(), holdings(self.gateway)
        if merged := self.merge_pair(pair):
            assert self.conserving("customerUnmerge", id=pair["id"]) == pair["id"]
        assert holdings(self.gateway) == before
        return merged

    # Time

    @step
    def advance_test_clock(self):
        now = self.shop.read(self.test_clock, "TestClock", "frozenTime")["frozenTime"]
        later = datetime.fromisoformat(now) + timedelta(days=self.pick([1, 8, 31]))
        return self.mutate("testClockAdvance", id=self.test_clock, frozenTime=rfc3339(later))

    @step
    def let_time_pass(self):
        self.clock.advance(days=self.pick([1, 4, 12, 31]))
        return True

    # Files and Stripe's events

    def stripe_customer(self, id):
        return stripe.customer(id, name=marker(id)) | self.pick(
            [
                *[{"balance": self.amount(), "currency": self.pick(CURRENCIES)}] * 4,
                *[{"email": self.pick(EMAILS)}] * 3,
                {"default_source": f"pm_{FOREIGN}{id}_1"},
                {"deleted": True},
            ]
        )

    def stripe_object(self, id):
        self.owners_in_imports.add(id)
        personal = marker(self.survivor(id))
        n, now = self.pick([1, 2]), int(self.clock.now.timestamp())
        invoice = {
            "status": self.pick(["open", "paid", "void"]),
            "number": f"{FOREIGN}{id.removeprefix('cus_')}-000{n}",
            "amount_due": 5,
            "due_date": now + 86_400,
            "customer_name": personal,
            "metadata": {"note": personal},
        }
        managed_by = self.pick(["stripe", "gateway"])
        chosen = self.pick(
            [
                stripe.CARD | {"billing_details": {"name": personal}},
                stripe.TAX_ID | {"type": "hk_br", "value": f"{personal}x{n}"},
                stripe.ENTRY | {"currency": CURRENCIES[n], "description": personal},
                stripe.DISCOUNT | {"source": {"coupon": self.coupons[-1]}},
                stripe.INVOICE | invoice,
                stripe.subscription(start=now, description=personal, managed_by=managed_by),
            ]
        )
        prefix = chosen["id"].removesuffix("1")
        return chosen | {"id": f"{prefix}{FOREIGN}{id}_{n}", "customer": id}

    def import_file(self, name):
        ran = self.command("import", name, "--skip-invalid")
        assert ran.code in (0, 3), ran.output
        return ran.code == 0

    def import_objects(self, objects):
        Path("objects.jsonl").write_text(stripe.json_lines(objects))
        self.flag_from_import.update(each.get("customer", each["id"]) for each in objects)
        return self.import_file("objects.jsonl")

    @step
    def import_table(self):
        rows = ["id,email,name,balance"]
        for _ in range(3):
            id, email = self.anyone(), self.pick(EMAILS)
            key = self.pick([f"{id},,{marker(id)}", f"{self.pick(EXTERNAL_IDS)},,", f",{email},"])
            rows.append(f"{key},{self.pick(['', self.amount()])}")
        Path("people.csv").write_text("\n".join(rows))
        return self.import_file("people.csv")

    @step
    def import_customers_and_what_they_own(self):
        ids = [self.anyone(), self.anyone()]
        objects = [*map(self.stripe_customer, ids), *map(self.stripe_object, ids * 2)]
        self.chance.shuffle(objects)
        return self.import_objects(objects)

    @step
    def import_objects_before_their_customer(self):
        present = self.ids("customers")
        id = self.pick([id for id in self.pool if id not in present] or [self.new_id()])
        imported = self.import_objects([self.stripe_object(id) for _ in range(3)])
        assert not imported or id in self.absent_owners()
        return imported

    @step
    def import_a_deleted_or_erased_customer(self):
        id, now = self.anyone(), int(self.clock.now.timestamp())
        gone = self.pick([{"deleted": True}, {"erased_at": now}])
        return self.import_objects([self.stripe_object(id), self.stripe_customer(id) | gone])

    @step
    def export(self):
        self.exports.append(f"export-{self.number}.jsonl")
        ran = self.command("export", self.exports[-1])
        assert ran.code == 0, ran.output
        return True

    @step
    def import_an_earlier_export(self):
        self.flag_from_import.update(self.ids("customers"))
        return self.exports and self.import_file(self.pick(self.exports[-3:]))

    def send(self, event):
        about = event["data"]["object"]
        self.flag_from_import.add(about.get("customer", about["id"]))
        status = stripe.send_event(self.gateway, event)
        assert status == 200
        return True

    @step
    def send_stripe_events_out_of_order(self):
        id, events = self.anyone(), []
        for about in (self.stripe_customer(id), self.stripe_customer(id), self.stripe_object(id)):
            change = "deleted" if about.get("deleted") else "updated"
            second = self.number + self.pick([0, 1])
            events.append(stripe.event(f"{about['object']}.{change}", second, about))
        self.chance.shuffle(events)
        self.events += events
        return sum(map(self.send, events[:2])) > 0  # the third comes late, or never

    @step
    def send_a_stripe_event_late_or_again(self):
        return self.events and self.send(self.pick(self.events))

    # What must hold after every step

    def take(self, name):
        self.number += 1
        succeeded = getattr(self, name)()
        self.clock.advance(minutes=self.chance.randint(0, 90))
        self.gateway.run_tasks()
        for id in self.ids("customers", "erased_at IS NOT NULL"):
            if id not in self.erased:
                self.erased.append(id)
                if id in self.pool:
                    self.pool.remove(id)
        while len(self.pool) < 5:
            self.new_id()
        return bool(succeeded)

    def absent_owners(self):
        owners = " UNION ".join(f"SELECT customer_id FROM {table}" for table in OWNED)
        return {id for (id,) in self.sql(owners) if id} - set(self.ids("customers"))

    def check(self, everyone):
        self.check_erasures()
        self.check_merges()
        sums = self.ledger_sums()
        recent = self.sql(f"SELECT seq, customer_id FROM events WHERE seq > {self.last_event}")
        self.last_event = max([self.last_event, *(seq for seq, _ in recent)])
        changed = {id for _, id in recent}
        for id, currency, balance in self.sql("SELECT id, currency, balance FROM customers"):
            assert balance == sums[id][currency], id
            if everyone or id in changed:
                self.check_books(id, sums[id])
        self.check_violations()

    def check_merges(self):
        living = self.ids("customers", "deleted_at IS NULL")
        for id in self.ids("customers", "merged_into_id IS NOT NULL"):
            survivor = self.survivor(id)
            if {id, survivor} not in self.joined:  # by the retry of a merge that was refused
                self.joined.append({id, survivor})
            expected = {"id": survivor} if survivor in living else None
            assert self.api.customer(id, "id") == expected
            assert (id in self.erased) == (survivor in self.erased)
            for table in ("payment_methods", "subscriptions", "invoices"):
                assert self.ids(table, f"customer_id = '{id}'") == []
        numbers = self.sql(f"SELECT number FROM invoices WHERE number NOT LIKE '{FOREIGN}%'")
        assert len(numbers) == len(set(numbers))
        for pair in self.joined * len(self.joined):  # an imported flag passes along a chain
            if pair & self.flag_from_import:
                self.flag_from_import |= pair

    def check_violations(self):
        async def collect():
            return [each async for each in find_violations(self.gateway.backend)]

        found, absent = self.gateway.run(collect), self.absent_owners()
        assert absent <= self.owners_in_imports
        assert {(each.invariant, each.livemode, each.customer_id) for each in found} == {
            ("owner", False, id) for id in absent
        }, [each.message for each in found]

    def check_erasures(self):
        for table in sorted(model.__tablename__ for model in every_table()):
            unless_finalized = " WHERE number IS NULL" if table == "invoices" else ""
            if table == "events":  # an undo can give a customer an invoice that names another
                unless_finalized = f" WHERE object_id NOT IN ({FINALIZED_FOR_OTHERS})"
            text = repr(self.sql(f"SELECT * FROM {table}{unless_finalized}")).lower()
            assert [id for id in self.erased if marker(id) in text] == [], f"left in {table}"

    def ledger_sums(self):
        sums = defaultdict(Counter)
        for seq, id, owner, currency, amount, ending in self.sql(
            "SELECT seq, id, customer_id, currency, amount, ending_balance"
            " FROM balance_transactions ORDER BY seq"
        ):
            sums[owner][currency] += amount
            first_seq, first_ending = self.entries.setdefault(id, (seq, ending))
            # A stand-in that was replaced can come back from an export, as it was then.
            expected = sums[owner][currency] if seq == first_seq else first_ending
            assert FOREIGN in id or ending == expected, f"the ledger of {owner}"
        return sums

    def check_books(self, id, sums):
        books = page = self.api(BOOKS, id=id)["customer"]
        invoices = list(page["invoices"]["nodes"])
        while (info := page["invoices"]["pageInfo"])["hasNextPage"]:
            page = self.api(BOOKS, id=id, after=info["endCursor"])["customer"]
            invoices += page["invoices"]["nodes"]

        assert {
            each["currency"]: -each["minorUnits"] for each in books["invoiceCreditBalance"]
        } == {currency: total for currency, total in sums.items() if total}, id

        final = [each for each in invoices if each["number"]]
        numbers = [each["number"] for each in final]
        assert len(numbers) == len(set(numbers)), id
        is_joined = any(id in pair for pair in self.joined)
        if not is_joined and not any(number.startswith(FOREIGN) for number in numbers):
            sequence = sorted(int(number[-4:]) for number in numbers if OWN_SERIES not in number)
            assert sequence == list(range(1, books["nextInvoiceSequence"])), id
        for each in invoices:
            assert each["number"] or each["status"] in ("DRAFT", "VOID"), id
        for each in final:
            owed = each["total"]["minorUnits"] + each["startingBalance"]["minorUnits"]
            assert each["amountDue"]["minorUnits"] == max(0, owed), id
            content = [each[name] for name in FROZEN]
            assert self.frozen.setdefault(each["id"], content) == content, id
        periods = [
            (each["subscription"]["id"], each["periodStart"])
            for each in invoices
            if each["periodStart"]
        ]
        assert len(periods) == len(set(periods)), id

        now = books["testClock"]["frozenTime"] if books["testClock"] else rfc3339(self.clock.now)
        statuses = {each["status"] for each in books["subscriptions"]["nodes"]}
        late = "PAST_DUE" in statuses or any(
            each["failedPayments"] or (each["dueDate"] or "9") <= now
            for each in final
            if each["status"] == "OPEN" and each["amountDue"]["minorUnits"]
        )
        assert books["delinquent"] == late or id in self.flag_from_import, id
        assert not books["deleted"] or statuses <= {"CANCELED", "INCOMPLETE_EXPIRED"}, id
        assert books["defaultSource"] in (None, {"customer": {"id": id}})


@pytest.mark.parametrize("seed", SEEDS)
def test_random_writes_by_every_route_keep_the_records_right(
    start, clock, command, monkeypatch, caplog, seed
):
    # Commands go by the gateway's clock here, so that time passes for them too.
    monkeypatch.setattr(backend, "open_backend", partial(backend.open_backend, clock=clock))
    machine = Machine(start(stripe_webhook_secret=stripe.WEBHOOK_SECRET), clock, command, seed)
    done = Counter()

    def play(names):
        for name in names:
            print(f"step {machine.number + 1}: {name}")  # shown after a failure
            done[name] += machine.take(name)
            assert [each.message for each in caplog.records if each.levelno >= logging.ERROR] == []
            machine.check(everyone=name in PASSING_TIME)

    def rare():
        return [name for name in STEPS if done[name] < SEVERAL]

    for _ in range(ROUNDS):
        play(machine.chance.sample(STEPS, len(STEPS)))
    for _ in range(20):  # a kind that had bad luck gets more turns
        for name in rare():
            play(["create", *NEEDS.get(name, ()), name])
    machine.check(everyone=True)
    assert rare() == [], done
