"""The search for shops in which a task waits only for its route and its machine."""
