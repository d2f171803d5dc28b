// The unit cube in equal cells, for timing the reader.   gmsh -3 cube.geo -setnumber cells 100
DefineConstant[ cells = 4 ];

Point(1) = {0, 0, 0};
Extrude {1, 0, 0} { Point{1}; Layers{cells}; }
sheet[] = Extrude {0, 1, 0} { Curve{1}; Layers{cells}; Recombine; };
Extrude {0, 0, 1} { Surface{sheet[1]}; Layers{cells}; Recombine; }

Physical Surface("wall") = Surface{:};
Physical Volume("fluid") = Volume{:};
