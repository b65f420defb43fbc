"""What the rules do about a record that Stripe has too: refuse a change, or queue it."""
