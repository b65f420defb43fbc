-- Tells PostGraphile of the keys that the gateway keeps with indexes and rules.
COMMENT ON TABLE customers IS E'@unique livemode,id';
