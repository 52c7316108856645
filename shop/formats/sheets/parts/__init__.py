"""The sheets that describe the plant, as parts of a shop document."""
