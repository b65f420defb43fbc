"""From files and Stripe's objects to the write path. It translates, and holds no rules."""
