// The unit cube in tetrahedra, each cut into four hexahedra.   gmsh -3 cube-unstructured.geo
SetFactory("OpenCASCADE");
DefineConstant[size = 0.2];
Box(1) = {0, 0, 0, 1, 1, 1};
lid[] = Surface In BoundingBox{-1, 0.9, -1, 2, 2, 2};
walls[] = Surface{:};
walls[] -= lid[];
Physical Surface("ymax") = lid[];
Physical Surface("walls") = walls[];
Physical Volume("fluid") = {1};
MeshSize{ Point{:} } = size;
Mesh.SubdivisionAlgorithm = 2;
