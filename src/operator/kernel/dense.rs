//! The stages of the kernel for any element, by dense tables. A cell's points count as one plane.

use crate::{
    element::{POINT_SLOTS, PatchBasis, QUANTITY_SLOTS},
    operator::geometry::BatchGeometry,
    simd::{Lanes, Real, compiled},
};
use std::array::from_fn;

/// The pairs of axes of the second derivatives. A plane has the first three.
pub const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [1, 1], [0, 2], [1, 2], [2, 2]];

/// Enough independent sums keep the multipliers busy. So many points are evaluated at once, with and without their
/// gradients, and so many nodes are integrated at once.
const POINTS_WITH_GRADIENTS: usize = 2;
const POINTS: usize = 7;
const NODES: usize = 10;

pub struct Tables<T> {
    /// `[point][node of the cell]`: the value and the reference gradient.
    first: Vec<[T; 4]>,
    /// The same as `[block of nodes][point][part][node]`, with zeros to fill the last block.
    transposed: Vec<[[T; NODES]; 4]>,
    /// The second derivatives, if they are wanted; the mixed ones twice.
    second: Vec<[T; 6]>,
    /// `[cell][node of the cell]`
    nodes: Vec<Vec<usize>>,
    points: usize,
}

/// One field at the points of a cell, in the slots of the kernel.
pub struct Field<'a, L> {
    pub cell: usize,
    /// Each starts at the field's own slot.
    pub points: &'a mut [L],
    pub slopes: Option<&'a mut [L]>,
    pub laplacians: Option<&'a mut [L]>,
}

impl<T: Real> Tables<T> {
    pub fn new(basis: &PatchBasis, has_laplacian: bool) -> Self {
        let points = basis.element.quadrature().points;
        let functions: Vec<_> = points.iter().flat_map(|&point| basis.cell.expansions(point)).collect();
        let first: Vec<_> = functions
            .iter()
            .map(|f| [f.value, f.gradient.x, f.gradient.y, f.gradient.z].map(T::of))
            .collect();
        let count = basis.cell.nodes.len();
        let blocks = (0..count)
            .step_by(NODES)
            .flat_map(|start| first.chunks_exact(count).map(move |row| &row[start..]));
        let transpose = |block: &[[T; 4]]| {
            from_fn(|part| from_fn(|node| block.get(node).map_or(T::default(), |entry| entry[part])))
        };
        Self {
            transposed: blocks.map(transpose).collect(),
            first,
            second: (functions.iter().filter(|_| has_laplacian))
                .map(|f| PAIRS.map(|[a, b]| T::of(f.hessian[(a, b)] * if a == b { 1.0 } else { 2.0 })))
                .collect(),
            nodes: basis.cell_nodes.clone(),
            points: points.len(),
        }
    }

    pub fn has_laplacian(&self) -> bool {
        !self.second.is_empty()
    }

    /// The factors of the reference derivatives in the Laplacian: the second ones', and the first ones'.
    #[inline(always)]
    fn laplacian<L: Lanes<Real = T>, const D: usize>(
        geometry: &BatchGeometry<L>,
        point: usize,
    ) -> ([L; 6], [L; D]) {
        let (inverse, mut second, mut first) =
            (&geometry.metrics[point * (D * D + 1)..], [L::zero(); 6], [L::zero(); D]);
        for direction in 0..D {
            first[direction] = geometry.curvatures[point * D + direction];
            for pair in 0..3 * D - 3 {
                let [a, b] = PAIRS[pair];
                second[pair] = inverse[a * D + direction].mul_add(inverse[b * D + direction], second[pair]);
            }
        }
        (second, first)
    }

    /// For each of some `rows` of a table, the first so many `parts` of its product with the `nodal` values.
    #[inline(always)]
    fn sums<L: Lanes<Real = T>, const PARTS: usize, const ROWS: usize>(
        rows: [&[[T; PARTS]]; ROWS],
        parts: usize,
        nodes: &[usize],
        nodal: &[L],
    ) -> [[L; PARTS]; ROWS] {
        let (mut sums, mut rows) = ([[L::zero(); PARTS]; ROWS], rows);
        for row in &mut rows {
            *row = &row[..nodes.len()];
        }
        for column in 0..nodes.len() {
            let value = nodal[nodes[column]];
            for row in 0..ROWS {
                for part in 0..parts {
                    sums[row][part] = L::splat(rows[row][column][part]).mul_add(value, sums[row][part]);
                }
            }
        }
        sums
    }

    /// Tells `keep` the slot of each point of a `cell`, and so many `parts` of the value and the reference gradient there.
    #[inline(always)]
    fn each_point<L: Lanes<Real = T>, const ROWS: usize>(
        &self,
        [cell, parts]: [usize; 2],
        nodal: &[L],
        mut keep: impl FnMut(usize, [L; 4]),
    ) {
        let nodes = &self.nodes[cell];
        for block in 0..self.points.div_ceil(ROWS) {
            // The last block repeats the last point.
            let (point, mut rows) =
                (|row: usize| (block * ROWS + row).min(self.points - 1), [&self.first[..]; ROWS]);
            for row in 0..ROWS {
                rows[row] = &self.first[point(row) * nodes.len()..];
            }
            let sums = Self::sums(rows, parts, nodes, nodal);
            for row in 0..ROWS {
                keep(point(row) * POINT_SLOTS, sums[row]);
            }
        }
    }

    /// From a patch's nodes to the points.
    pub fn evaluate<L: Lanes<Real = T>, const D: usize>(
        &self,
        geometry: &BatchGeometry<L>,
        nodal: &[L],
        field: Field<L>,
    ) {
        let Field { cell, points, slopes, laplacians } = field;
        let Some(slopes) = slopes else {
            return compiled!(self.each_point::<L, POINTS>(
                [cell, 1],
                nodal,
                #[inline(always)]
                |slot, sums| points[slot] = sums[0]
            ));
        };
        compiled!(self.each_point::<L, POINTS_WITH_GRADIENTS>(
            [cell, D + 1],
            nodal,
            #[inline(always)]
            |slot, sums| { [points[slot], slopes[slot], slopes[slot + 1], points[slot + 1]] = sums }
        ));
        let (Some(laplacians), nodes) = (laplacians, &self.nodes[cell]) else { return };
        compiled!(for (point, row) in self.second.chunks_exact(nodes.len()).enumerate() {
            let (slot, (second, first)) =
                (point * POINT_SLOTS, Self::laplacian::<L, D>(geometry, cell * self.points + point));
            let ([curved], mut sum) = (Self::sums([row], 3 * D - 3, nodes, nodal), L::zero());
            for pair in 0..3 * D - 3 {
                sum = second[pair].mul_add(curved[pair], sum);
            }
            for axis in 0..D {
                sum =
                    first[axis].mul_add(if axis == 2 { points[slot + 1] } else { slopes[slot + axis] }, sum);
            }
            laplacians[point * QUANTITY_SLOTS] = sum;
        });
    }

    /// The transpose of [`Self::each_point`], added to `nodal`. `factors` gives those of a point's slot.
    #[inline(always)]
    fn spread<L: Lanes<Real = T>>(
        &self,
        [cell, parts]: [usize; 2],
        factors: impl Fn(usize) -> [L; 4],
        nodal: &mut [L],
    ) {
        for (block, nodes) in self.transposed.chunks_exact(self.points).zip(self.nodes[cell].chunks(NODES)) {
            let mut sums = [L::zero(); NODES];
            for (point, entries) in block.iter().enumerate() {
                let factors = factors(point * POINT_SLOTS);
                for part in 0..parts {
                    for node in 0..NODES {
                        sums[node] = L::splat(entries[part][node]).mul_add(factors[part], sums[node]);
                    }
                }
            }
            for index in 0..NODES {
                if let Some(&node) = nodes.get(index) {
                    nodal[node] = nodal[node] + sums[index];
                }
            }
        }
    }

    /// The transpose of [`Self::evaluate`], added to `nodal`.
    pub fn integrate<L: Lanes<Real = T>, const D: usize>(
        &self,
        geometry: &BatchGeometry<L>,
        field: Field<L>,
        nodal: &mut [L],
    ) {
        let Field { cell, points, slopes, laplacians } = field;
        let Some(slopes) = slopes else {
            return compiled!(self.spread(
                [cell, 1],
                #[inline(always)]
                |slot| [points[slot]; 4],
                nodal
            ));
        };
        if let (Some(laplacians), nodes) = (laplacians, &self.nodes[cell]) {
            compiled!(for (point, row) in self.second.chunks_exact(nodes.len()).enumerate() {
                let (second, first) = Self::laplacian::<L, D>(geometry, cell * self.points + point);
                let (slot, factor) = (point * POINT_SLOTS, laplacians[point * QUANTITY_SLOTS]);
                for axis in 0..D {
                    let slope = if axis == 2 { &mut points[slot + 1] } else { &mut slopes[slot + axis] };
                    *slope = first[axis].mul_add(factor, *slope);
                }
                for (entries, &node) in row.iter().zip(nodes) {
                    let mut laplacian = L::zero();
                    for pair in 0..3 * D - 3 {
                        laplacian = L::splat(entries[pair]).mul_add(second[pair], laplacian);
                    }
                    nodal[node] = laplacian.mul_add(factor, nodal[node]);
                }
            });
        }
        compiled!(self.spread(
            [cell, D + 1],
            #[inline(always)]
            |slot| [points[slot], slopes[slot], slopes[slot + 1], points[slot + 1]],
            nodal
        ));
    }

    /// Writes source + grad potential - load, of which any may be absent, to the first slots of a cell's `spare` ones.
    pub fn strong_source<L: Lanes<Real = T>, const D: usize>(
        &self,
        geometry: &BatchGeometry<L>,
        cell: usize,
        [source, potential, load]: [Option<&[L]>; 3],
        spare: &mut [L],
    ) {
        let nodes = &self.nodes[cell];
        compiled!(for (point, row) in self.first.chunks_exact(nodes.len()).enumerate() {
            let place = cell * self.points + point;
            let slopes = if let Some(potential) = potential {
                Self::sums([row], D + 1, nodes, potential)[0]
            } else {
                [L::zero(); 4]
            };
            for i in 0..D {
                let mut sum = if let Some(load) = load { -load[place * D + i] } else { L::zero() };
                if let Some(source) = source {
                    sum = sum + Self::sums([row], 1, nodes, &source[i * (source.len() / D)..])[0][0];
                }
                for axis in 0..D {
                    sum = geometry.metrics[place * (D * D + 1) + axis * D + i].mul_add(slopes[axis + 1], sum);
                }
                spare[point * QUANTITY_SLOTS + i] = sum;
            }
        });
    }

    /// Adds a cell's `quantities` to the `moments`, `[quantity][mode]`, or if it `expands` sets them from those.
    pub fn project<L: Lanes<Real = T>>(
        &self,
        geometry: &BatchGeometry<L>,
        [cell, count]: [usize; 2],
        expands: bool,
        quantities: &mut [L],
        moments: &mut [L],
    ) {
        let modes = geometry.tables.len() / (self.nodes.len() * self.points);
        let table = &geometry.tables[cell * self.points * modes..][..self.points * modes];
        let (moments, mut first) = (&mut moments[..count * modes], 0);
        if modes == 0 && expands {
            let points = quantities.chunks_mut(QUANTITY_SLOTS).take(self.points);
            compiled!(for point in points {
                point[..count].fill(L::zero());
            });
        }
        // Linear functions have four modes in 3D, and three in 2D.
        while first < modes {
            first += match modes - first {
                4.. => compiled!(project_modes::<L, 4>(table, [first, modes], expands, quantities, moments)),
                3 => compiled!(project_modes::<L, 3>(table, [first, modes], expands, quantities, moments)),
                _ => compiled!(project_modes::<L, 1>(table, [first, modes], expands, quantities, moments)),
            };
        }
    }
}

/// [`Tables::project`], for `COUNT` of the `modes` of a cell's `table` from the `first` on. Returns that count.
#[inline(always)]
fn project_modes<L: Lanes, const COUNT: usize>(
    table: &[L],
    [first, modes]: [usize; 2],
    expands: bool,
    quantities: &mut [L],
    moments: &mut [L],
) -> usize {
    let points = quantities.as_chunks_mut::<QUANTITY_SLOTS>().0;
    for (slot, moments) in (0..QUANTITY_SLOTS).zip(moments.chunks_exact_mut(modes)) {
        let kept = moments[first..].first_chunk_mut::<COUNT>().expect("the modes are there");
        let mut moments = *kept;
        for (row, point) in table.chunks_exact(modes).zip(&mut *points) {
            let (row, mut value) =
                (&row[first..][..COUNT], if expands && first == 0 { L::zero() } else { point[slot] });
            if expands {
                for mode in 0..COUNT {
                    value = row[mode].mul_add(moments[mode], value);
                }
                point[slot] = value;
            } else {
                for mode in 0..COUNT {
                    moments[mode] = row[mode].mul_add(value, moments[mode]);
                }
            }
        }
        *kept = moments;
    }
    COUNT
}
