// The 2D benchmark of Schaefer and Turek (1996).   gmsh -2 cylinder2d.geo
// With cells of even size, for adaptive runs:      gmsh -2 cylinder2d.geo -setnumber graded 0 -o cylinder2d-even.msh
DefineConstant[graded = 1];
centre = 0.2;
length = 2.2;
across = graded ? 4 : 2;
radial = graded ? 4 : 1;
radial_growth = 1.6;
wake = graded ? 14 : 9;
wake_growth = graded ? 1.08 : 1;
Include "cylinder-plane.geo";

Physical Curve("inlet") = {8};
Physical Curve("outlet") = {14};
Physical Curve("walls") = {5, 7, 13, 15};
Physical Curve("cylinder") = {1 : 4};
Physical Surface("fluid") = Surface{:};
