"""Makes the report on a period, with figures for orders and machines, from the records."""
