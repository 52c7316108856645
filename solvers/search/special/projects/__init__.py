"""The search for the makespan of a project: steps that wait for each other and share scarce crews."""
