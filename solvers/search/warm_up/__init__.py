"""Compiling or loading the kernels before the first event needs them."""
