"""What really happened on the floor: compact records of operations, orders and stops, and reports on them."""
