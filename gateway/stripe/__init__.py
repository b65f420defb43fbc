"""Sync from Stripe."""
