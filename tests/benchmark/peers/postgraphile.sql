-- Tells PostGraphile of the keys that the gateway keeps with indexes and rules.
COMMENT ON TABLE tax_ids IS E'@foreignKey (livemode, customer_id) references customers (livemode, id)|@foreignFieldName taxIds';
COMMENT ON TABLE subscriptions IS E'@name billing_subscriptions\n@foreignKey (livemode, customer_id) references customers (livemode, id)|@foreignFieldName subscriptions';
COMMENT ON TABLE invoices IS E'@foreignKey (livemode, customer_id) references customers (livemode, id)|@foreignFieldName invoices';
COMMENT ON TABLE payment_methods IS E'@unique livemode,id';
COMMENT ON TABLE customers IS E'@unique livemode,id\n@foreignKey (livemode, default_source_id) references payment_methods (livemode, id)|@fieldName defaultSource';
