"""From cases to their outputs: designs, simulations and prices."""
