"""The records of what happened, which outlast the events of the journal that they are made from."""
