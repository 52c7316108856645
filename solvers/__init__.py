"""Floor state in, schedule out. Nothing here does I/O."""
