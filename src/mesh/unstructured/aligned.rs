//! Recognises a mesh whose cells are all rectangles or cuboids along the axes. Those need no metrics at their points.

use crate::mesh::{Point, file::CoarseMesh};

/// Of the shortest edge. Coordinates this close differ by a file's rounding.
const ROUNDING: f64 = 1e-6;

/// Gives the `points` that lie in one plane across an `axis` the same coordinate.
fn snap(points: &mut [Point], axis: usize, tolerance: f64) {
    let mut order: Vec<u32> = (0..points.len() as u32).collect();
    order.sort_unstable_by(|&a, &b| points[a as usize][axis].total_cmp(&points[b as usize][axis]));
    let mut rest = &order[..];
    while let Some(&first) = rest.first() {
        let limit = points[first as usize][axis] + tolerance;
        let plane;
        (plane, rest) = rest.split_at(rest.partition_point(|&own| points[own as usize][axis] <= limit));
        let median = points[plane[plane.len() / 2] as usize][axis];
        plane.iter().for_each(|&own| points[own as usize][axis] = median);
    }
}

impl CoarseMesh {
    /// If all cells are such, it turns them so that their own axes are x, y and z.
    pub fn align(&mut self) {
        let (reference, dimension) = (self.reference(), self.dimension);
        if self.order > 1 || reference.is_simplex() {
            return;
        }
        let (corners, faces, mut points) =
            (reference.corner_count(), reference.face_count(), self.points.clone());
        let length = |from: u32, to: u32| {
            (0..3)
                .map(|axis| (points[to as usize][axis] - points[from as usize][axis]).abs())
                .fold(0.0, f64::max)
        };
        let edges = self
            .cells
            .chunks_exact(corners)
            .flat_map(|cell| (0..dimension).map(|axis| length(cell[0], cell[1 << axis])));
        let shortest = edges.fold(f64::INFINITY, f64::min);
        (0..dimension).for_each(|axis| snap(&mut points, axis, ROUNDING * shortest));
        let (mut cells, mut face_tags) = (self.cells.clone(), self.face_tags.clone());
        for (index, cell) in self.cells.chunks_exact(corners).enumerate() {
            let mut places = [0; 8];
            for axis in 0..dimension {
                let along = || cell.iter().map(|&vertex| points[vertex as usize][axis]);
                let ends = [along().fold(f64::INFINITY, f64::min), along().fold(f64::NEG_INFINITY, f64::max)];
                for (place, along) in places.iter_mut().zip(along()) {
                    let Some(end) = ends.iter().position(|&end| end == along) else { return };
                    *place |= end << axis;
                }
            }
            cell.iter().zip(places).for_each(|(&vertex, place)| cells[index * corners + place] = vertex);
            for face in 0..faces {
                let holds = |&turned: &usize| {
                    reference
                        .face_corners(face)
                        .all(|corner| places[corner] >> (turned / 2) & 1 == turned % 2)
                };
                let Some(turned) = (0..faces).find(holds) else { return };
                face_tags[index * faces + turned] = self.face_tags[index * faces + face];
            }
            if !(0..corners).all(|place| places[..corners].contains(&place)) {
                return;
            }
        }
        (self.points, self.cells, self.face_tags, self.is_aligned) = (points, cells, face_tags, true);
    }
}
