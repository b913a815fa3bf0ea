"""Whether a subcircuit has a pole in the right half-plane."""
