// The 3D benchmark of Schaefer and Turek (1996).   gmsh -3 cylinder3d.geo
// With cells of even size, for adaptive runs:      gmsh -3 cylinder3d.geo -setnumber graded 0 -o cylinder3d-even.msh
DefineConstant[graded = 1];
centre = 0.5;
length = 2.5;
across = graded ? 4 : 2;
radial = graded ? 3 : 1;
radial_growth = 2;
wake = graded ? 4 : 9;
wake_growth = graded ? 1.9 : 1;
Include "cylinder-plane.geo";
If (graded)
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
