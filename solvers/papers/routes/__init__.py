"""Implements Kato, Morandin, Marson and Fonseca, for alternative routes and replanning around inactive machines."""
