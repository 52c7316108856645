"""The checks of the rules for people, vessels and tools. One file has one rule."""
