"""The keys of the rules for people, vessels and tools, with the faults that are refused. One file has one rule."""
