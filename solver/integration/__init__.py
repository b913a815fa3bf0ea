"""Integrate the telegrapher's equations along a line, to a tolerance."""
