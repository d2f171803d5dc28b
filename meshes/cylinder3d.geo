// The 3D benchmark of Schaefer and Turek (1996).   gmsh -3 cylinder3d.geo
// With cells of even size, for adaptive runs:      gmsh -3 cylinder3d.geo -setnumber graded 0 -o cylinder3d-even.msh
// With few cells, for the benchmark in time:       gmsh -3 cylinder3d.geo -setnumber coarse 1 -o cylinder3d-coarse.msh
DefineConstant[graded = 1, coarse = 0];
centre = 0.5;
length = 2.5;
across = (graded && !coarse) ? 4 : 2;
radial = coarse ? 2 : (graded ? 3 : 1);
radial_growth = coarse ? 4.5 : 2;
wake = coarse ? 2 : (graded ? 4 : 9);
wake_growth = coarse ? 3 : (graded ? 1.9 : 1);
Include "cylinder-plane.geo";
If (graded && !coarse)
  Extrude {0, 0, height} { Surface{:}; Layers{{1, 1, 1}, {0.2, 0.8, 1}}; Recombine; }
Else
  Extrude {0, 0, height} { Surface{:}; Layers{2}; Recombine; }
EndIf

gap = 1e-3;
inlet[] = Surface In BoundingBox{-gap, -1, -1, gap, 1, 1};
outlet[] = Surface In BoundingBox{length - gap, -1, -1, length + gap, 1, 1};
cylinder[] = Surface In BoundingBox{centre - 0.1, 0.1, -1, centre + 0.1, 0.3, 1};
walls[] = Abs(CombinedBoundary{ Volume{:}; });
walls[] -= {inlet[], outlet[], cylinder[]};
Physical Surface("inlet") = inlet[];
Physical Surface("outlet") = outlet[];
Physical Surface("walls") = walls[];
Physical Surface("cylinder") = cylinder[];
Physical Volume("fluid") = Volume{:};
