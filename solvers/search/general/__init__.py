"""The annealers that handle a whole plant, and the cooling that runs them."""
