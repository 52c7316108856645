"""Holds what the papers' methods share: a decoder, populations, genetic operators and the run of one worker."""
