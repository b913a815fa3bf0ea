"""Sections: lengths of one line type, with their values checked and their widths synthesised."""
