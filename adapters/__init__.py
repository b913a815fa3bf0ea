"""From S-parameters (frequency, port, port) to files, macromodels and simulator checks."""
