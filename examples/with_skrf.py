"""The Touchstone file in scikit-rf. First: nutl export examples/launch.toml -o out"""

import skrf

# skrf.Network(path) would try to unpickle the file first, which is unsafe with others' files.
launch = skrf.Network()
launch.read_touchstone("out/launch.s2p")

back_to_back = launch ** launch.flipped()
print(f"two launches, back to back, pass {back_to_back['5ghz'].s_db[0, 1, 0]:.2f} dB at 5 GHz")
