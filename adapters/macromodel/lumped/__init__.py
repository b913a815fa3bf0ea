"""Data that is one lumped part, fitted as a circuit."""
