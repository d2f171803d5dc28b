//! The address of a cell, which no partition changes.

/// One of the `2^(dimension * depth)` descendants of a coarse cell, its root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Cell {
    pub root: u32,
    pub depth: u8,
    /// Bit `s` of entry `a` is bit `a` of the child number `s` generations up.
    /// For a tensor-product cell, that is its place along the root's axes, in `0..2^depth`.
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

    pub fn children(self, dimension: usize) -> impl DoubleEndedIterator<Item = Self> {
        (0..1 << dimension).map(move |number| self.child(number))
    }

    pub fn parent(self) -> Self {
        self.ancestor(self.depth - 1)
    }

    pub fn ancestor(self, depth: u8) -> Self {
        Self { depth, position: self.position.map(|along| along >> (self.depth - depth)), ..self }
    }

    /// Which child of its parent this is.
    pub fn child_number(self) -> usize {
        (0..3).map(|axis| (self.position[axis] as usize & 1) << axis).sum()
    }

    /// Its address if its ancestor at `depth` were the root.
    pub fn below(self, depth: u8) -> Self {
        let depth = self.depth - depth;
        Self { depth, position: self.position.map(|along| along & ((1 << depth) - 1)), ..self }
    }
}
