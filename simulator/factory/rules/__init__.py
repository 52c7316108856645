"""The rules of a plant as the simulated factory enforces them, one file each. `plant_rules.py` lists them."""
