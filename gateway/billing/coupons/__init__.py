"""Coupons: the terms of a discount."""
