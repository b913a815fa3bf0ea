"""A library read with h5py alone. First: nutl export examples/launch.toml -o out"""

import h5py
import numpy as np

with h5py.File("out/launch.h5") as library:
    for name, model in library["models"].items():
        f, s = model["frequency"][:], model["s"][:]
        poles, residues = model["macromodel/poles"][:], model["macromodel/residues"][:]
        fitted = np.tensordot(1 / (2j * np.pi * f[:, None] - poles), residues, 1)
        error = abs(fitted + model["macromodel/constant"][:] - s).max()
        print(f"{name}: {len(poles)} poles, error {error:.1e}, {dict(model['parameters'].attrs)}")
