"""Passive rational models of S-parameters."""
