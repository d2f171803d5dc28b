"""Reads a 3D Q2 checkpoint by its documented layout, and compares u with x + 2 y at the vertices."""

import json
import sys

import h5py

with h5py.File(sys.argv[1], "r") as file:
    patches = [tuple(row) for row in file["mesh/patches"][()]]
    points = file["mesh/points"][()].reshape(-1, 3, 3, 3, 3)
    u = file["levels/0/velocity"][:, 0].reshape(-1, 5, 5, 5)[:, ::2, ::2, ::2]
    found = {
        "format_version": int(file.attrs["format_version"]),
        "element": [
            file.attrs["family"].decode(),
            int(file.attrs["cells_per_patch"]),
            int(file.attrs["geometry_degree"]),
        ],
        "patches": len(set(patches)),
        "is_sorted": patches == sorted(patches),
        "deviation": abs(u - points[..., 0] - 2 * points[..., 1]).max(),
    }
print(json.dumps(found))
