"""First pages of filters that few rows pass."""

_FILTERS = {
    "two characters": 'name: {contains: "小明"}',
    "country": 'country: {equals: "IS"}',
    "city": 'city: {equals: "Akureyri"}',
    "city prefix": 'city: {startsWith: "Akur"}',
    "postal code": 'postalCode: {in: ["IS-600", "IS-601"]}',
    "business name": 'businessName: {equals: "Fjord Works"}',
    "type": "type: BUSINESS",
    "currency": 'currency: "isk"',
    "balance": "balance: {gt: 100000}",
    "updated": 'updated: {lt: "2020-01-01T00:00:00Z"}',
    "tag": 'tags: {any: ["rare"]}',
    "email consent": "emailConsent: PENDING",
    "tax exemption": "taxExempt: REVERSE",
    "disabled": "enabled: false",
    "subscription status": "subscriptionStatus: [PAST_DUE]",
    "tax ID": 'taxId: "IS123456"',
    "card": 'cardLast4: "0007"',
    "Stripe state": "stripeState: IN_SYNC",
}
_FIELDS = {
    **{name: ("customers", f"filter: {{{test}}}") for name, test in _FILTERS.items()},
    "bare word": ("customers", 'query: "小明"'),
    "event type": ("events", 'types: ["customer.deleted", "coupon.*"]'),
    "event actor": ("events", 'filter: {actor: "stripe"}'),
    "event time": ("events", 'filter: {created: {lt: "2020-01-01T00:00:00Z"}}'),
    "invoice total": ("invoices", "filter: {total: {gt: 100000}}"),
    "invoice due date": ("invoices", 'filter: {dueDate: {lt: "2020-01-01T00:00:00Z"}}'),
    "overdue invoice": ("invoices", "filter: {overdue: true}"),
    "invoice status, by total": ("invoices", "filter: {status: [VOID]}, sort: TOTAL_DESC"),
    "invoice status": ("invoices", "filter: {status: [VOID]}"),
    "invoice currency": ("invoices", 'filter: {currency: "isk"}'),
}
RARE = [
    (
        f"Rare {name}",
        f"{{ {field}(first: 20, {arguments}) {{ edges {{ cursor node {{ id }} }} }} }}",
    )
    for name, (field, arguments) in _FIELDS.items()
]
