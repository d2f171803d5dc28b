// The plane of a channel with a cylinder in it, in blocks: a ring, the wake, and the approach if there is room.
// The file that includes this one sets the centre's x, the length, and the counts of cells.
height = 0.41;
radius = 0.05;
left = centre - 0.2;
right = centre + 0.2;

Point(1) = {centre, 0.2, 0};
For corner In {0 : 3}
  angle = (2 * corner - 3) * Pi / 4;
  Point(2 + corner) = {centre + radius * Cos(angle), 0.2 + radius * Sin(angle), 0};
EndFor
Point(6) = {left, 0, 0};
Point(7) = {right, 0, 0};
Point(8) = {right, height, 0};
Point(9) = {left, height, 0};
For side In {0 : 3}
  Circle(1 + side) = {2 + side, 1, 2 + (side + 1) % 4};
  Line(5 + side) = {6 + side, 6 + (side + 1) % 4};
  Line(9 + side) = {2 + side, 6 + side};
EndFor
For side In {0 : 3}
  Curve Loop(1 + side) = {9 + side, 5 + side, -(9 + (side + 1) % 4), -(1 + side)};
  Plane Surface(1 + side) = {1 + side};
EndFor
Transfinite Curve{1 : 8} = across + 1;
Transfinite Curve{9 : 12} = radial + 1 Using Progression radial_growth;

Point(10) = {length, 0, 0};
Point(11) = {length, height, 0};
Line(13) = {7, 10};
Line(14) = {10, 11};
Line(15) = {8, 11};
Curve Loop(5) = {13, 14, -15, -6};
Plane Surface(5) = {5};
Transfinite Curve{14} = across + 1;
Transfinite Curve{13, 15} = wake + 1 Using Progression wake_growth;

If (left > 0)
  Point(12) = {0, 0, 0};
  Point(13) = {0, height, 0};
  Line(16) = {12, 6};
  Line(17) = {13, 9};
  Line(18) = {13, 12};
  Curve Loop(6) = {16, -8, -17, 18};
  Plane Surface(6) = {6};
  Transfinite Curve{18} = across + 1;
  Transfinite Curve{16, 17} = 2;
EndIf

Transfinite Surface{:};
Recombine Surface{:};
