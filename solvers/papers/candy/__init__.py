"""Implements Pereira, Carvalho, Morandin, Rocha and Sanches, who schedule the packing machines of a candy plant."""
