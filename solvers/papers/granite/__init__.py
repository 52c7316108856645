"""Implements Abreu and Prata, for unrelated parallel machines with setups in a plant that saws granite."""
