// A quarter of a thick ring, in two second-order hexahedra. The sector-*.msh files come from it.
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0};
Point(3) = {2, 0, 0};
Line(1) = {2, 3};
Transfinite Curve{1} = 2;
ring[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Curve{1}; Layers{2}; Recombine; };
solid[] = Extrude {0, 0, 1} { Surface{ring[1]}; Layers{1}; Recombine; };
Physical Volume("fluid") = {solid[1]};
Physical Surface("wall") = {ring[1], solid[0], solid[2], solid[3], solid[4], solid[5]};
