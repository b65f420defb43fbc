"""Stripe's JSON, which exports use too: parse it, and serialize records as it."""
