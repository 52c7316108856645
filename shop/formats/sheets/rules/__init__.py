"""The sheets and columns for people, vessels and tools. One file has one rule."""
