"""What a plant's rules add to the problem's arrays, one file each. `solvers.timing.rules` reads them."""
