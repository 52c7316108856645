"""Implements Cruz and Pereira (2017), who compare initial seeds for a binary genetic algorithm on job shops."""
