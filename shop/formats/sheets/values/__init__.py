"""Converts single cells into numbers, times, dates and lists."""
