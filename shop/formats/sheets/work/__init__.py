"""Turns the rows of routings and orders into products and orders."""
