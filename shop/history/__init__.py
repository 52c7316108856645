"""Records what really happened on the floor to operations, orders and machines, and makes reports from the records."""
