// A duct that narrows, in 4 x 3 x 2 hexahedra. make_samples.py writes the same one with blockMesh.
Point(1) = {0, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 0.75, 0}; Point(4) = {0, 1, 0};
For i In {1 : 4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1 : 4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 5; Transfinite Curve{2, 4} = 4; Transfinite Surface{1}; Recombine Surface{1};
made[] = Extrude {0, 0, 1} { Surface{1}; Layers{2}; Recombine; };
Physical Surface("inlet") = {made[5]};
Physical Surface("outlet") = {made[3]};
Physical Surface("walls") = {1, made[0], made[2], made[4]};
Physical Volume("fluid") = {made[1]};
