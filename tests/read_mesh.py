"""Prints, as JSON, what VTK finds in each block of the mesh.vtm in a folder."""

import json
import sys

from vtkmodules.vtkCommonDataModel import vtkCompositeDataSet
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLMultiBlockDataReader

reader = vtkXMLMultiBlockDataReader(file_name=f"{sys.argv[1]}/mesh.vtm")
reader.Update()
blocks, found = reader.GetOutput(), {}
for index in range(blocks.GetNumberOfBlocks()):
    integrals = vtkIntegrateAttributes(input_data=blocks.GetBlock(index))
    integrals.Update()
    data = integrals.GetOutput().GetCellData()
    name = blocks.GetMetaData(index).Get(vtkCompositeDataSet.NAME())
    found[name] = {data.GetArrayName(at): data.GetArray(at).GetValue(0) for at in range(data.GetNumberOfArrays())}
print(json.dumps(found))
