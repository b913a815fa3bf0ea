"""SPICE subcircuits, and their check in ngspice."""
