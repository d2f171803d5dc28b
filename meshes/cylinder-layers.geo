// A cylinder of diameter 1 in a wide stream: layers of quadrilaterals at its wall, and triangles outside. `gmsh -2 cylinder-layers.geo`
Point(1) = {0, 0, 0}; Point(2) = {0.5, 0, 0}; Point(3) = {-0.5, 0, 0};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 2};
Transfinite Curve{1, 2} = 11;
Point(4) = {-50, -50, 0}; Point(5) = {50, -50, 0}; Point(6) = {50, 50, 0}; Point(7) = {-50, 50, 0};
Line(3) = {4, 5}; Line(4) = {5, 6}; Line(5) = {6, 7}; Line(6) = {7, 4};
Curve Loop(1) = {3 : 6}; Curve Loop(2) = {1, 2}; Plane Surface(1) = {1, 2};

Field[1] = BoundaryLayer; Field[1].CurvesList = {1, 2};
Field[1].Size = 0.05; Field[1].Ratio = 1.3; Field[1].Thickness = 0.35; Field[1].Quads = 1;
BoundaryLayer Field = 1;
// The cells grow slowly down the wake, and fast across it.
Field[2] = MathEval; Field[2].F = "0.25 + 0.1 * Sqrt(x^2 + y^2) + 0.3 * Max(0, Abs(y) - 1.5) + 0.3 * Max(0, -x - 1)";
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;

Physical Curve("cylinder") = {1, 2};
Physical Curve("inlet") = {6};
Physical Curve("outlet") = {4};
Physical Curve("sides") = {3, 5};
Physical Surface("fluid") = {1};
