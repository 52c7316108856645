"""Methods for one kind of shop each, on which they are well ahead of the general ones."""
