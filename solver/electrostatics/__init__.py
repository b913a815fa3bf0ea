"""The field solver, which knows shapes and permittivities but no line type."""
