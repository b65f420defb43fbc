"""Invoices: draft, open, and then paid, void or uncollectible."""
