"""Codes that customers type to redeem a coupon."""
