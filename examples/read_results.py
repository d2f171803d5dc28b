"""Prints the largest speed in a run's newest snapshot and checkpoint: read_results.py FOLDER."""

import sys
from pathlib import Path

import h5py
import numpy as np

folder = Path(sys.argv[1])

with h5py.File(max(folder.glob("fields/*.vtkhdf"))) as snapshot:
    points = snapshot["VTKHDF/Points"][()]
    speeds = np.linalg.norm(snapshot["VTKHDF/PointData/velocity"], axis=1)
    print(f"snapshot: speed {speeds.max():.6f} at {points[speeds.argmax()]}")

with h5py.File(max(folder.glob("checkpoints/*.h5"))) as checkpoint:
    # Its axes are the patch, the component and the node.
    speeds = np.linalg.norm(checkpoint["levels/0/velocity"], axis=1)
    print(f"checkpoint: speed {speeds.max():.6f} at time {checkpoint.attrs['time']}")
