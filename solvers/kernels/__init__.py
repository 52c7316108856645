"""The tools with which the engine's kernels are written and compiled."""
