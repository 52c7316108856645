"""The report on a period: figures of orders and machines, worked out from the records."""
