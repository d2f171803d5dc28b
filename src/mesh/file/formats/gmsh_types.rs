//! Gmsh's numbers for the kinds of element.

use crate::mesh::file::kind::{
    Kind, MAX_ORDER,
    Topology::{self, *},
};
use std::sync::LazyLock;

/// For each order: that of the complete element, and of the one with nodes only on its edges, or 0.
const CODES: [(Topology, [[i32; 2]; MAX_ORDER]); 7] = [
    (Line, [[1, 0], [8, 0], [26, 0], [27, 0]]),
    (Triangle, [[2, 0], [9, 0], [21, 20], [23, 22]]),
    (Quadrilateral, [[3, 0], [10, 16], [36, 39], [37, 40]]),
    (Tetrahedron, [[4, 0], [11, 0], [29, 137], [30, 32]]),
    (Hexahedron, [[5, 0], [12, 17], [92, 99], [93, 100]]),
    (Prism, [[6, 0], [13, 18], [90, 111], [91, 112]]),
    (Pyramid, [[7, 0], [14, 19], [118, 125], [119, 126]]),
];

/// By code.
static KINDS: LazyLock<Vec<Option<Kind>>> = LazyLock::new(|| {
    let mut kinds = vec![None; 138];
    for (topology, orders) in CODES {
        for (order, [complete, on_edges]) in (1..).zip(orders) {
            kinds[complete as usize] = Some(Kind::new(topology, order, true));
            kinds[on_edges as usize] = (on_edges > 0).then(|| Kind::new(topology, order, false));
        }
    }
    kinds[15] = Some(Kind::linear(Vertex));
    kinds
});

pub fn kind(code: i32) -> Option<Kind> {
    *KINDS.get(usize::try_from(code).ok()?)?
}
