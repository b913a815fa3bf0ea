"""Models of long lines: passive blocks in a row, with ideal delays inside them."""
