"""Checks that VTK finds in a run's series and snapshots just what h5py finds in the snapshots, and prints each one's number of cells."""

import json
import sys
from pathlib import Path

import h5py
import numpy as np
from read_fields import grid_of, reader_of
from vtkmodules.util.numpy_support import vtk_to_numpy


def assert_same(grid, stored):
    assert [grid.GetCellType(cell) for cell in range(grid.GetNumberOfCells())] == list(stored["Types"])
    found = {
        "Points": grid.GetPoints().GetData(),
        "Connectivity": grid.GetCells().GetConnectivityArray(),
        "Offsets": grid.GetCells().GetOffsetsArray(),
        **{f"PointData/{name}": grid.GetPointData().GetArray(name) for name in stored["PointData"]},
    }
    for name, array in found.items():
        assert np.array_equal(vtk_to_numpy(array), stored[name]), name


def cell_counts(folder):
    series = reader_of(folder / "fields.vtkhdf")
    for entry in json.loads((folder / "fields.hdf.series").read_text())["files"]:
        series.UpdateTimeStep(entry["time"])
        with h5py.File(folder / entry["name"]) as snapshot:
            for reader in (series, reader_of(folder / entry["name"])):
                assert_same(grid_of(reader), snapshot["VTKHDF"])
        yield grid_of(series).GetNumberOfCells()


if __name__ == "__main__":
    print(json.dumps(list(cell_counts(Path(sys.argv[1])))))
