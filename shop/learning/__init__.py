"""What the floor's past says of true times, failures and promised dates. Nothing here does I/O."""
