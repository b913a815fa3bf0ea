"""Design files, and their counterpart in Python."""
