"""Questions about a line or a network."""
