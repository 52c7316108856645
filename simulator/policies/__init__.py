"""Runs the simulated factory under different rescheduling policies, and compares them."""
