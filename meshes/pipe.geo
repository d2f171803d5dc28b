// A pipe of radius 1/2 along z: a square core and four blocks around it.   gmsh -3 pipe.geo
DefineConstant[ length = 4, across = 2, layers = 4 ];

Point(1) = {0, 0, 0};
For corner In {0 : 3}
  Point(2 + corner) = {0.25 * Cos(corner * Pi / 2), 0.25 * Sin(corner * Pi / 2), 0};
  Point(6 + corner) = {0.5 * Cos(corner * Pi / 2), 0.5 * Sin(corner * Pi / 2), 0};
EndFor
For side In {0 : 3}
  Line(1 + side) = {2 + side, 2 + (side + 1) % 4};
  Circle(5 + side) = {6 + side, 1, 6 + (side + 1) % 4};
  Line(9 + side) = {2 + side, 6 + side};
EndFor
For side In {0 : 3}
  Curve Loop(1 + side) = {9 + side, 5 + side, -(9 + (side + 1) % 4), -(1 + side)};
  Plane Surface(1 + side) = {1 + side};
EndFor
Curve Loop(5) = {1 : 4};
Plane Surface(5) = {5};
Transfinite Curve{1 : 8} = across + 1;
Transfinite Curve{9 : 12} = Ceil(across / 2) + 1;
Transfinite Surface{:};
Recombine Surface{:};
Extrude {0, 0, length} { Surface{:}; Layers{layers}; Recombine; }

outlet[] = Surface In BoundingBox{-1, -1, 0.999 * length, 1, 1, 1.001 * length};
wall[] = Abs(CombinedBoundary{ Volume{:}; });
wall[] -= {1 : 5, outlet[]};
Physical Surface("inlet") = {1 : 5};
Physical Surface("outlet") = outlet[];
Physical Surface("wall") = wall[];
Physical Volume("fluid") = Volume{:};
