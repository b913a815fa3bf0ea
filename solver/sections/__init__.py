"""A line type along a length: its values checked, and its widths worked out."""
