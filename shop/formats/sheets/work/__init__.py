"""The rows of routings and orders as products and orders."""
