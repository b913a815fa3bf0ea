"""Where the poles go, and how many there are. Passivity plays no part here."""
