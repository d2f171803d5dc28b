// A ball of unit diameter in a square duct, in tetrahedra that grow with the distance from it.   gmsh -3 ball.geo
// With "-setnumber cut 1" each is cut into four hexahedra. "size" scales them all.
SetFactory("OpenCASCADE");
DefineConstant[cut = 0, size = 1];
Box(1) = {-3, -3, -3, 12, 6, 6};
Sphere(2) = {0, 0, 0, 0.5};
BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }

ball[] = Surface In BoundingBox{-0.6, -0.6, -0.6, 0.6, 0.6, 0.6};
inlet[] = Surface In BoundingBox{-4, -4, -4, -2.9, 4, 4};
outlet[] = Surface In BoundingBox{8.9, -4, -4, 10, 4, 4};
sides[] = Surface{:};
sides[] -= {ball[], inlet[], outlet[]};
Physical Surface("ball") = ball[];
Physical Surface("inlet") = inlet[];
Physical Surface("outlet") = outlet[];
Physical Surface("sides") = sides[];
Physical Volume("fluid") = Volume{:};

Field[1] = MathEval;
Field[1].F = Sprintf("%g * (0.1 + 0.3 * sqrt(x^2 + y^2 + z^2))", size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.SubdivisionAlgorithm = 2 * cut;
