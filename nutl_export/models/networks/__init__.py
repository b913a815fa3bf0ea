"""The model of a network: find its resonances, fit its parts, and wire them together."""
