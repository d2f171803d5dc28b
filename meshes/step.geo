// A channel that doubles its height at a backward-facing step.   gmsh -2 step.geo
DefineConstant[ length = 30, along = 30 ];

Point(1) = {0, -0.5, 0};
Point(2) = {0, 0, 0};
Point(3) = {0, 0.5, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Transfinite Curve{1, 2} = 2;
lower[] = Extrude {length, 0, 0} { Curve{1}; Layers{along}; Recombine; };
upper[] = Extrude {length, 0, 0} { Curve{2}; Layers{along}; Recombine; };

Physical Curve("inlet") = {2};
Physical Curve("step") = {1};
Physical Curve("outlet") = {lower[0], upper[0]};
Physical Curve("floor") = {Abs(lower[3])};
Physical Curve("ceiling") = {upper[2]};
Physical Surface("fluid") = Surface{:};
