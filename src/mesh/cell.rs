//! The address of a cell, which no partition changes.

/// One of the `2^(dimension * depth)` descendants of a coarse cell, its root.
///
/// Corners and children are numbered by bits: bit `a` is set on the far side of axis `a`.
/// Face `2a` is the near one across axis `a`, and face `2a + 1` the far one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub root: u32,
    pub depth: u8,
    /// Along the root's axes, in `0..2^depth`.
    pub position: [u32; 3],
}

impl Cell {
    /// The cell that stands at `index` in the global order of its depth.
    pub fn at(index: u64, depth: u8, dimension: usize) -> Self {
        let mut position = [0; 3];
        for step in 0..usize::from(depth) {
            for axis in 0..dimension {
                position[axis] |= ((index >> (dimension * step + axis) & 1) as u32) << step;
            }
        }
        Self { root: (index >> (dimension * usize::from(depth))) as u32, depth, position }
    }

    /// The global order: by root, then by the path of children from it.
    pub fn index(self, dimension: usize) -> u64 {
        u64::from(self.root) << (dimension * usize::from(self.depth)) | self.path(dimension)
    }

    /// The child numbers from the root down, as digits in base `2^dimension`.
    pub fn path(self, dimension: usize) -> u64 {
        let mut path = 0;
        for step in 0..usize::from(self.depth) {
            for axis in 0..dimension {
                path |= u64::from(self.position[axis] >> step & 1) << (dimension * step + axis);
            }
        }
        path
    }

    pub fn child(self, number: usize) -> Self {
        let position = std::array::from_fn(|axis| 2 * self.position[axis] + (number >> axis & 1) as u32);
        Self { depth: self.depth + 1, position, ..self }
    }

    pub fn ancestor(self, depth: u8) -> Self {
        Self { depth, position: self.position.map(|along| along >> (self.depth - depth)), ..self }
    }

    /// Which child of its parent this is.
    pub fn child_number(self) -> usize {
        (0..3).map(|axis| (self.position[axis] as usize & 1) << axis).sum()
    }

    /// Whether `face` of this cell lies in the same face of its root.
    pub fn touches_root_face(self, face: usize) -> bool {
        self.position[face / 2] == (face as u32 % 2) * ((1 << self.depth) - 1)
    }
}
