"""Between JSON in the shapes of Stripe and other APIs, and items or records."""
