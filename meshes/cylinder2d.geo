// The 2D benchmark of Schaefer and Turek (1996).   gmsh -2 cylinder2d.geo
centre = 0.2;
length = 2.2;
across = 4;
radial = 4;
radial_growth = 1.6;
wake = 14;
wake_growth = 1.08;
Include "cylinder-plane.geo";

Physical Curve("inlet") = {8};
Physical Curve("outlet") = {14};
Physical Curve("walls") = {5, 7, 13, 15};
Physical Curve("cylinder") = {1 : 4};
Physical Surface("fluid") = Surface{:};
