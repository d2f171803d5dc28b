//! Gmsh's element types, and the order of their nodes.

use crate::reference::{CellShape, Reference};

#[derive(Clone, Copy, Debug)]
pub struct Kind {
    pub name: &'static str,
    pub dimension: usize,
    pub nodes: usize,
    pub corners: usize,
    /// Whether it is a tensor-product cell or a simplex of first or second order.
    pub is_supported: bool,
}

pub fn kind(code: i32) -> Option<Kind> {
    // The (type, nodes) of each family; so many of the first are supported.
    type Family = (&'static str, usize, usize, &'static [(i32, usize)]);
    const FAMILIES: [Family; 8] = [
        ("points", 0, 1, &[(15, 1)]),
        ("lines", 1, 2, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
        ("triangles", 2, 2, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
        ("quadrilaterals", 2, 3, &[(3, 4), (16, 8), (10, 9), (39, 12), (36, 16), (37, 25), (38, 36)]),
        ("tetrahedra", 3, 2, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
        ("hexahedra", 3, 3, &[(5, 8), (17, 20), (12, 27), (92, 64), (93, 125), (94, 216)]),
        ("prisms", 3, 0, &[(6, 6), (18, 15), (13, 18)]),
        ("pyramids", 3, 0, &[(7, 5), (19, 13), (14, 14)]),
    ];
    FAMILIES.iter().find_map(|&(name, dimension, supported, members)| {
        let index = members.iter().position(|&(own, _)| own == code)?;
        Some(Kind {
            name,
            dimension,
            nodes: members[index].1,
            corners: members[0].1,
            is_supported: index < supported,
        })
    })
}

/// Where each node of Gmsh's full element of second order lies on the lattice {0, 1, 2}^d.
/// The types with fewer nodes have the first of these.
pub fn node_places(reference: Reference) -> Vec<[usize; 3]> {
    let places = match (reference.shape, reference.dimension) {
        (CellShape::Simplex, 2) => "000 200 020  100 110 010",
        (CellShape::Simplex, _) => "000 200 020 002  100 110 010 001 011 101",
        (CellShape::Cube, 2) => "000 200 220 020  100 210 120 010  110",
        (CellShape::Cube, _) => {
            "000 200 220 020 002 202 222 022  100 010 001 210 201 120 221 021 102 012 212 122  110 101 011 211 121 112  111"
        }
    };
    let place = |digits: &str| std::array::from_fn(|axis| usize::from(digits.as_bytes()[axis] - b'0'));
    places.split_whitespace().map(place).collect()
}
