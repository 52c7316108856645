"""Ejection chains, for the makespan on parallel machines."""
