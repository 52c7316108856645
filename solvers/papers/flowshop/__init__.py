"""Implements Pereira (2011), for flexible flow shops with setups and penalties for earliness and tardiness."""
