//! Meshes of the unit square or cube, written in Gmsh's format through any map. Gmsh itself starts too slowly.

use std::{collections::BTreeMap, fmt::Write};

pub type Point = [f64; 3];

pub const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cells {
    Cubes,
    Simplices,
    /// Quadrilaterals or hexahedra, one at each corner of a simplex.
    CutSimplices,
}

/// One of Gmsh's elements, with its corners in Gmsh's order.
struct Element {
    /// Of the first and the second order.
    types: [u8; 2],
    faces: &'static [&'static [usize]],
    /// The corners that each further node of the second order lies between.
    middles: &'static [&'static [usize]],
}

impl Element {
    #[rustfmt::skip]
    fn with(dimension: usize, corners: usize) -> Self {
        match (dimension, corners) {
            (1, _) => Self { types: [1, 8], faces: &[], middles: &[&[0, 1]] },
            (2, 3) => Self { types: [2, 9], faces: &[&[0, 1], &[1, 2], &[2, 0]], middles: &[&[0, 1], &[1, 2], &[2, 0]] },
            (2, _) => Self {
                types: [3, 10],
                faces: &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
                middles: &[&[0, 1], &[1, 2], &[2, 3], &[3, 0], &[0, 1, 2, 3]],
            },
            (_, 4) => Self {
                types: [4, 11],
                faces: &[&[0, 1, 2], &[0, 1, 3], &[0, 2, 3], &[1, 2, 3]],
                middles: &[&[0, 1], &[1, 2], &[2, 0], &[3, 0], &[3, 2], &[3, 1]],
            },
            _ => Self {
                types: [5, 12],
                faces: &[&[0, 1, 2, 3], &[0, 1, 5, 4], &[0, 3, 7, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7]],
                middles: &[
                    &[0, 1], &[0, 3], &[0, 4], &[1, 2], &[1, 5], &[2, 3], &[2, 6], &[3, 7], &[4, 5], &[4, 7], &[5, 6], &[6, 7],
                    &[0, 1, 2, 3], &[0, 1, 5, 4], &[0, 3, 7, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7],
                    &[0, 1, 2, 3, 4, 5, 6, 7],
                ],
            },
        }
    }
}

/// A cube's corners in Gmsh's order, with a bit for each axis.
const CORNERS: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
const TRIANGLES: &[&[usize]] = &[&[0, 1, 3], &[0, 3, 2]];
const TETRAHEDRA: &[&[usize]] =
    &[&[0, 1, 3, 7], &[0, 1, 5, 7], &[0, 2, 3, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 4, 6, 7]];

#[derive(Clone)]
pub struct Grid {
    dimension: usize,
    points: Vec<Point>,
    cells: Vec<Vec<usize>>,
    middles: BTreeMap<Vec<usize>, usize>,
}

impl Grid {
    /// Of `counts` cubes, less those whose index is `solid`. `vertex` places each index in the unit cube.
    pub fn new(
        counts: &[usize],
        kind: Cells,
        vertex: impl Fn([usize; 3]) -> Point,
        solid: impl Fn([usize; 3]) -> bool,
    ) -> Self {
        let dimension = counts.len();
        let lines = [0, 1, 2].map(|axis| counts.get(axis).map_or(1, |count| count + 1));
        let strides = [1, lines[0], lines[0] * lines[1]];
        let indices: Vec<_> = (0..lines.iter().product())
            .map(|number: usize| [0, 1, 2].map(|axis| number / strides[axis] % lines[axis]))
            .collect();
        let points = indices.iter().map(|&index| vertex(index)).collect();
        let mut grid = Self { dimension, points, cells: Vec::new(), middles: BTreeMap::new() };
        let cube = [&CORNERS[..1 << dimension]];
        let parts = if kind == Cells::Cubes { &cube } else { [TRIANGLES, TETRAHEDRA][dimension - 2] };
        for (lowest, &index) in indices.iter().enumerate() {
            if (0..dimension).all(|axis| index[axis] < counts[axis]) && !solid(index) {
                let corner =
                    |bits: &usize| (0..3).fold(lowest, |sum, axis| sum + (bits >> axis & 1) * strides[axis]);
                grid.cells.extend(parts.iter().map(|part| part.iter().map(corner).collect::<Vec<_>>()));
            }
        }
        if kind == Cells::CutSimplices {
            grid.cut();
        }
        grid
    }

    fn cut(&mut self) {
        for mut simplex in std::mem::take(&mut self.cells) {
            for _ in 0..simplex.len() {
                let cube = CORNERS[..1 << self.dimension].iter().map(|bits| {
                    let around = (0..simplex.len()).filter(|corner| (2 * bits + 1) >> corner & 1 == 1);
                    self.middle(around.map(|corner| simplex[corner]).collect())
                });
                let cube = cube.collect();
                self.cells.push(cube);
                simplex.rotate_left(1);
            }
        }
    }

    fn middle(&mut self, mut around: Vec<usize>) -> usize {
        if let [only] = around[..] {
            return only;
        }
        around.sort_unstable();
        *self.middles.entry(around).or_insert_with_key(|around| {
            let sum = |axis: usize| around.iter().map(|&node| self.points[node][axis]).sum::<f64>();
            self.points.push([0, 1, 2].map(|axis| sum(axis) / around.len() as f64));
            self.points.len() - 1
        })
    }

    /// The faces of one cell only, each with its index in [`SIDES`], or 6 on a solid.
    fn boundary(&self) -> Vec<(usize, Vec<usize>)> {
        let mut single = BTreeMap::new();
        for cell in &self.cells {
            for face in Element::with(self.dimension, cell.len()).faces {
                let face: Vec<_> = face.iter().map(|&corner| cell[corner]).collect();
                let mut key = face.clone();
                key.sort_unstable();
                if single.remove(&key).is_none() {
                    single.insert(key, face);
                }
            }
        }
        let side = |face: &[usize]| {
            (0..2 * self.dimension)
                .find(|side| face.iter().all(|&node| self.points[node][side / 2] == (side % 2) as f64))
        };
        single.into_values().map(|face| (side(&face).unwrap_or(6), face)).collect()
    }

    /// The file, in cells of the first or second `order`. Its boundaries are a box's, and `solid`.
    pub fn msh(&self, order: usize, map: impl Fn(Point) -> Point) -> String {
        msh_of_regions(&[("", self, &map)], order)
    }
}

/// A grid, after a prefix for the names of its boundaries and before its map.
pub type Region<'a> = (&'a str, &'a Grid, &'a dyn Fn(Point) -> Point);

pub fn msh_of_regions(regions: &[Region], order: usize) -> String {
    let (mut groups, mut nodes, mut elements) = (Vec::new(), Vec::new(), Vec::new());
    for &(prefix, grid, map) in regions {
        let mut grid = grid.clone();
        let faces = grid.boundary().into_iter().map(|(side, face)| {
            (grid.dimension - 1, format!("{prefix}{}", SIDES.get(side).unwrap_or(&"solid")), face)
        });
        let cells = grid.cells.iter().map(|cell| (grid.dimension, "fluid".into(), cell.clone()));
        let mut listed: Vec<_> = faces.chain(cells).collect();
        listed.sort();
        for (dimension, name, mut own) in listed {
            let (element, group) = (Element::with(dimension, own.len()), (dimension, name));
            for around in if order == 2 { element.middles } else { &[] } {
                own.push(grid.middle(around.iter().map(|&corner| own[corner]).collect()));
            }
            let tag = 1 + groups.iter().position(|known| *known == group).unwrap_or_else(|| {
                groups.push(group);
                groups.len() - 1
            });
            let own: Vec<_> = own.iter().map(|node| (1 + nodes.len() + node).to_string()).collect();
            elements.push(format!("{} 2 {tag} {tag} {}", element.types[order - 1], own.join(" ")));
        }
        nodes.extend(
            grid.points.iter().map(|&point| map(point)).map(|[x, y, z]| format!("{x:e} {y:e} {z:e}")),
        );
    }
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", groups.len());
    for (tag, (dimension, name)) in (1..).zip(groups) {
        writeln!(text, "{dimension} {tag} \"{name}\"").unwrap();
    }
    text += "$EndPhysicalNames\n";
    for (section, lines) in [("Nodes", nodes), ("Elements", elements)] {
        writeln!(text, "${section}\n{}", lines.len()).unwrap();
        (1..).zip(lines).for_each(|(number, line)| writeln!(text, "{number} {line}").unwrap());
        writeln!(text, "$End{section}").unwrap();
    }
    text
}
