"""Failure rates too small to count, by sequential Monte Carlo.

`descent` lowers one population of failing shots, whose `states` it moves and adds to along the code's
light `logicals`. `rates` takes the error from many populations, which ``sweeps/populations`` runs.
"""
