"""Touchstone files, versions 1 and 2 (IBIS Open Forum, specification 2.1)."""
