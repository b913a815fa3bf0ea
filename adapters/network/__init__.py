"""S-parameters at frequencies: their samples, waves and modes, and networks in cascade."""
