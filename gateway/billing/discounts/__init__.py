"""A coupon, redeemed for a customer or for one subscription."""
