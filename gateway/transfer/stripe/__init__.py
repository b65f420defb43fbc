"""One way, from Stripe."""
