"""Many designs: sweeps and libraries."""
