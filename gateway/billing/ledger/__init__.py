"""The balance: an append-only ledger for each currency."""
