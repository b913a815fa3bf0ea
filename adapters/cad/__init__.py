"""Copper and symbols, in the formats of board and schematic editors."""
