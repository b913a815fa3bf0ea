"""Model libraries in HDF5."""
