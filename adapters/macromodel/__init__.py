"""Passive macromodels of S-parameters, with or without delays. Start reading at fit.py."""
