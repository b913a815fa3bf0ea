"""The model of a long line: cut it into pieces, fit each, and put them in cascade."""
