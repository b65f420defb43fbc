"""The Strawberry schema, a module per subject. Translates, and holds no rules."""
