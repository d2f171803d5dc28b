//! The kinds of element that mesh files hold. Corners, edges, faces and nodes are numbered as Gmsh numbers them.

use crate::reference::{CellShape, Point, Reference};

/// Of a cell's geometry.
pub const MAX_ORDER: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Topology {
    Vertex,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
}

/// Each entity, as its corners in turn.
type Entities = &'static [&'static [usize]];
/// A point's coordinates, times the order.
type Site = [i32; 3];

impl Topology {
    pub fn of(reference: Reference) -> Self {
        match (reference.shape, reference.dimension) {
            (CellShape::Simplex, 2) => Self::Triangle,
            (CellShape::Simplex, _) => Self::Tetrahedron,
            (CellShape::Cube, 2) => Self::Quadrilateral,
            (CellShape::Cube, _) => Self::Hexahedron,
        }
    }

    /// Of a face in 3D or an edge, by its number of `corners`.
    pub fn of_side(corners: usize) -> Self {
        [Self::Line, Self::Triangle, Self::Quadrilateral][corners - 2]
    }

    pub fn plural(self) -> &'static str {
        ["points", "lines", "triangles", "quadrilaterals", "tetrahedra", "hexahedra", "prisms", "pyramids"]
            [self as usize]
    }

    pub fn dimension(self) -> usize {
        [0, 1, 2, 2, 3, 3, 3, 3][self as usize]
    }

    #[rustfmt::skip]
    pub fn corners(self) -> &'static [Site] {
        match self {
            Self::Vertex => &[[0, 0, 0]],
            Self::Line => &[[0, 0, 0], [1, 0, 0]],
            Self::Triangle => &[[0, 0, 0], [1, 0, 0], [0, 1, 0]],
            Self::Quadrilateral => &[[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]],
            Self::Tetrahedron => &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
            Self::Hexahedron => &[[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]],
            Self::Prism => &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]],
            Self::Pyramid => &[[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]],
        }
    }

    #[rustfmt::skip]
    pub fn edges(self) -> Entities {
        match self {
            Self::Vertex => &[],
            Self::Line => &[&[0, 1]],
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 1], &[1, 2], &[2, 0], &[3, 0], &[3, 2], &[3, 1]],
            Self::Hexahedron => &[&[0, 1], &[0, 3], &[0, 4], &[1, 2], &[1, 5], &[2, 3], &[2, 6], &[3, 7], &[4, 5], &[4, 7], &[5, 6], &[6, 7]],
            Self::Prism => &[&[0, 1], &[0, 2], &[0, 3], &[1, 2], &[1, 4], &[2, 5], &[3, 4], &[3, 5], &[4, 5]],
            Self::Pyramid => &[&[0, 1], &[0, 3], &[0, 4], &[1, 2], &[1, 4], &[2, 3], &[2, 4], &[3, 4]],
        }
    }

    /// The faces in 3D, and the edges in 2D.
    #[rustfmt::skip]
    pub fn sides(self) -> Entities {
        match self {
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]],
            Self::Hexahedron => &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]],
            Self::Pyramid => &[&[0, 1, 4], &[3, 0, 4], &[1, 2, 4], &[2, 3, 4], &[0, 3, 2, 1]],
            _ => self.edges(),
        }
    }

    /// The mean of some `corners`.
    pub fn middle_of(self, corners: &[usize]) -> Point {
        let sum = |axis: usize| corners.iter().map(|&corner| self.corners()[corner][axis]).sum::<i32>();
        std::array::from_fn(|axis| f64::from(sum(axis)) / corners.len() as f64)
    }

    /// The corners, and then the nodes along each edge.
    fn edge_sites(self, order: i32) -> Vec<Site> {
        let corners = self.corners();
        let mut sites: Vec<Site> = corners.iter().map(|corner| corner.map(|along| along * order)).collect();
        for edge in self.edges() {
            let [from, to] = [corners[edge[0]], corners[edge[1]]];
            sites.extend((1..order).map(|step| [0, 1, 2].map(|a| from[a] * (order - step) + to[a] * step)));
        }
        sites
    }

    /// All nodes. Those inside a face or the cell form a smaller element, which is numbered likewise.
    fn sites(self, order: i32) -> Vec<Site> {
        if order <= 0 {
            return vec![[0; 3]; usize::from(order == 0)];
        }
        let mut sites = self.edge_sites(order);
        for face in self.sides().iter().filter(|face| face.len() > 2) {
            let [origin, first, last] = [0, 1, face.len() - 1].map(|corner| self.corners()[face[corner]]);
            sites.extend(Self::of_side(face.len()).inner_sites(order).into_iter().map(|[i, j, _]| {
                [0, 1, 2].map(|a| origin[a] * (order - i - j) + first[a] * i + last[a] * j)
            }));
        }
        sites.extend(self.inner_sites(order));
        sites
    }

    fn inner_sites(self, order: i32) -> Vec<Site> {
        let inner = match self {
            Self::Vertex | Self::Line => Vec::new(),
            Self::Quadrilateral | Self::Hexahedron => self.sites(order - 2),
            Self::Triangle | Self::Pyramid => self.sites(order - 3),
            Self::Tetrahedron => self.sites(order - 4),
            Self::Prism => (Self::Triangle.sites(order - 3).into_iter())
                .flat_map(|[i, j, _]| Self::Line.sites(order - 2).into_iter().map(move |[k, ..]| [i, j, k]))
                .collect(),
        };
        let shifted =
            |site: Site| std::array::from_fn(|axis| site[axis] + i32::from(axis < self.dimension()));
        inner.into_iter().map(shifted).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kind {
    pub topology: Topology,
    pub order: usize,
    /// If not, it has nodes only on its edges.
    pub is_complete: bool,
    pub nodes: usize,
}

impl Kind {
    pub fn new(topology: Topology, order: usize, is_complete: bool) -> Self {
        let kind = Self { topology, order, is_complete, nodes: 0 };
        Self { nodes: kind.places().len(), ..kind }
    }

    pub fn linear(topology: Topology) -> Self {
        Self { topology, order: 1, is_complete: true, nodes: topology.corners().len() }
    }

    /// Of its nodes, in the reference cell.
    pub fn places(self) -> Vec<Point> {
        let order = self.order as i32;
        let sites =
            if self.is_complete { self.topology.sites(order) } else { self.topology.edge_sites(order) };
        sites.into_iter().map(|site| site.map(|along| f64::from(along) / f64::from(order))).collect()
    }

    /// The kind of another format's element of first or second order, and where each of our nodes stands among its own.
    /// The `listing` has a word for each of those: the corners whose middle it is.
    pub fn listed(topology: Topology, listing: &str) -> (Self, Vec<usize>) {
        let corners = |word: &str| word.bytes().map(|digit| usize::from(digit - b'0')).collect::<Vec<_>>();
        let theirs: Vec<Point> = listing.split(' ').map(|word| topology.middle_of(&corners(word))).collect();
        let candidates =
            [Self::new(topology, 2, true), Self::new(topology, 2, false), Self::linear(topology)];
        let found = candidates.into_iter().find_map(|kind| {
            let find = |place: Point| theirs.iter().position(|&own| own == place);
            Some((kind, kind.places().into_iter().map(find).collect::<Option<_>>()?))
        });
        found.expect("a listing has all corners")
    }
}
