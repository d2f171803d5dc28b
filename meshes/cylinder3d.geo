// The 3D benchmark of Schaefer and Turek (1996).   gmsh -3 cylinder3d.geo
centre = 0.5;
length = 2.5;
across = 4;
radial = 3;
radial_growth = 2;
wake = 4;
wake_growth = 1.9;
Include "cylinder-plane.geo";
Extrude {0, 0, height} { Surface{:}; Layers{{1, 1, 1}, {0.2, 0.8, 1}}; Recombine; }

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
