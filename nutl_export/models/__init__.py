"""The main job in memory: fit, netlist, verdict and summary."""
