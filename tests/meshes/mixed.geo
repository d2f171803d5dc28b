// The box [0, 3] x [0, 1] x [0, 1]: hexahedra, then prisms, then tetrahedra, which meet the prisms through pyramids.
// With `-setnumber on_top 1` the tetrahedra stand on the prisms' triangles, and there are no pyramids.
DefineConstant[on_top = 0];
Mesh.MeshSizeMin = 0.9; Mesh.MeshSizeMax = 0.9;
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0}; Point(4) = {2, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0};
For i In {1 : 6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1}; Transfinite Surface{1}; Recombine Surface{1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
cubes[] = Extrude {0, 0, 1} { Surface{1}; Layers{2}; Recombine; };
prisms[] = Extrude {0, 0, 1} { Surface{2}; Layers{2}; Recombine; };
If (on_top)
  rest[] = Extrude {0, 0, 1} { Surface{prisms[0]}; };
Else
  rest[] = Extrude {1, 0, 0} { Surface{prisms[3]}; };
EndIf
skin[] = Abs(CombinedBoundary{ Volume{:}; });
skin[] -= {cubes[5], rest[0]};
Physical Surface("inlet") = {cubes[5]};
Physical Surface("outlet") = {rest[0]};
Physical Surface("walls") = {skin[]};
Physical Volume("first") = {cubes[1]};
Physical Volume("rest") = {prisms[1], rest[1]};
