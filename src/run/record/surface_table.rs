//! The table of a boundary: its columns, the order of its rows, and their average over the homogeneous directions.

use super::rows::Table;
use crate::{
    analysis::{Homogeneous, ReferenceValues, WallStress, point_spacing},
    mesh::Point,
    output::PointValues,
    space::{Faces, Space, Vector},
};
use rstar::{RTree, primitives::GeomWithData};

/// Of the distance between a face's quadrature points. Those of an extruded mesh that are nearer lie in one row.
const SAME_PLACE: f64 = 0.4;

/// A quadrature point, with the stress now and the mean one.
#[derive(Clone, Copy)]
struct Row {
    position: Vector,
    /// Into the fluid.
    normal: Vector,
    area: f64,
    spacing: f64,
    stresses: [WallStress; 2],
    /// Its place in the further columns.
    number: usize,
}

/// The whole boundary's on the root, and empty elsewhere.
pub struct SurfaceTable {
    dimension: usize,
    rows: Vec<Row>,
    has_mean: bool,
    /// The name and the values of each column that follows the stresses.
    further: Vec<(String, Vec<f64>)>,
}

impl Row {
    fn packed(&self) -> [f64; 24] {
        let stresses = self.stresses.iter().flat_map(|own| {
            [own.pressure, own.y_plus].into_iter().chain(own.traction.iter().chain(&own.shear).copied())
        });
        let mut numbers = self
            .position
            .iter()
            .chain(&self.normal)
            .copied()
            .chain([self.area, self.spacing])
            .chain(stresses);
        std::array::from_fn(|_| numbers.next().unwrap_or_default())
    }

    fn unpacked(numbers: &[f64]) -> Self {
        let vector = |first: usize| Vector::from_column_slice(&numbers[first..first + 3]);
        let stress = |first: usize| WallStress {
            pressure: numbers[first],
            y_plus: numbers[first + 1],
            traction: vector(first + 2),
            shear: vector(first + 5),
        };
        Self {
            position: vector(0),
            normal: vector(3),
            area: numbers[6],
            spacing: numbers[7],
            stresses: [8, 16].map(stress),
            number: 0,
        }
    }
}

impl SurfaceTable {
    /// Collective. The stresses and the `further` columns are those at the `faces`' points. The rows' order does not depend on the partition.
    pub fn gather(
        space: &Space,
        faces: &Faces,
        now: &[WallStress],
        mean: Option<&[WallStress]>,
        has_mean: bool,
        further: &[PointValues],
    ) -> Self {
        let unknown = WallStress {
            pressure: f64::NAN,
            traction: Vector::repeat(f64::NAN),
            shear: Vector::repeat(f64::NAN),
            y_plus: f64::NAN,
        };
        let (mut own, mut index) = (Vec::new(), 0);
        for &face in &faces.list {
            let (patch, spacing) =
                (space.level.tree.ordinal(space.level.patches[face.patch]), point_spacing(faces, face));
            for point in faces.points(face) {
                let stresses = [now[index], mean.map_or(unknown, |mean| mean[index])];
                own.push(patch as f64);
                own.extend(
                    Row {
                        position: point.position.into(),
                        normal: -point.normal,
                        area: point.area,
                        spacing,
                        stresses,
                        number: 0,
                    }
                    .packed(),
                );
                own.extend(further.iter().map(|column| column.values[index]));
                index += 1;
            }
        }
        let all = space.world().gather(&own);
        let mut keyed: Vec<&[f64]> = all.chunks_exact(25 + further.len()).collect();
        keyed.sort_by_key(|row| row[0] as u64);
        let column = |(index, column): (usize, &PointValues)| {
            (column.name.clone(), keyed.iter().map(|row| row[25 + index]).collect())
        };
        let further = further.iter().enumerate().map(column).collect();
        let rows = keyed
            .into_iter()
            .enumerate()
            .map(|(number, row)| Row { number, ..Row::unpacked(&row[1..]) })
            .collect();
        let rows =
            if space.dimension() == 2 { along_the_wall(rows, space.element.gauss_count()) } else { rows };
        Self { dimension: space.dimension(), rows, has_mean, further }
    }

    /// With a row for each set of points that are averaged together, in the order of their coordinates.
    pub fn averaged(&self, homogeneous: &Homogeneous) -> Self {
        let (mut tree, mut sums) = (RTree::<GeomWithData<Point, usize>>::new(), Vec::<[f64; 24]>::new());
        let mut further: Vec<_> = self.further.iter().map(|(name, _)| (name.clone(), Vec::new())).collect();
        for row in &self.rows {
            let (position, turn) = homogeneous.reduce(row.position);
            let stresses = row.stresses.map(|own| WallStress {
                traction: turn * own.traction,
                shear: turn * own.shear,
                ..own
            });
            let row = Row { position, normal: turn * row.normal, stresses, ..*row };
            // The two sides of a thin plate stay apart.
            let near = tree.locate_within_distance(position.into(), (SAME_PLACE * row.spacing).powi(2));
            let alike = near.filter(|known| Row::unpacked(&sums[known.data]).normal.dot(&row.normal) > 0.0);
            let distance =
                |known: &GeomWithData<Point, usize>| (Vector::from(*known.geom()) - position).norm();
            let nearest = alike.min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|known| known.data);
            let group = nearest.unwrap_or_else(|| {
                tree.insert(GeomWithData::new(position.into(), sums.len()));
                sums.push([0.0; 24]);
                sums.len() - 1
            });
            let numbers = Row { area: 1.0, ..row }.packed();
            sums[group].iter_mut().zip(numbers).for_each(|(sum, number)| *sum += row.area * number);
            for ((_, totals), (_, values)) in further.iter_mut().zip(&self.further) {
                totals.resize(sums.len(), 0.0);
                totals[group] += row.area * values[row.number];
            }
        }
        let mean = |(number, sums): (usize, [f64; 24])| {
            let area = Row::unpacked(&sums).area;
            further.iter_mut().for_each(|(_, totals)| totals[number] /= area);
            Row { area, number, ..Row::unpacked(&sums.map(|sum| sum / area)) }
        };
        let mut rows: Vec<Row> = sums.into_iter().enumerate().map(mean).collect();
        let unit = 1e-3 * rows.iter().map(|row| row.spacing).fold(f64::INFINITY, f64::min);
        rows.sort_by_key(|row| Point::from(row.position).map(|along| (along / unit).round() as i64));
        Self { rows, further, ..*self }
    }

    pub fn table(&self, reference: Option<&ReferenceValues>) -> Table {
        let (axes, suffixes) =
            (&["x", "y", "z"][..self.dimension], &["", "_mean"][..1 + usize::from(self.has_mean)]);
        let vector = |name: &'static str| axes.iter().map(move |axis| format!("{name}{axis}"));
        let mut names: Vec<String> = vector("").chain(["area".into()]).collect();
        for suffix in suffixes {
            let own = std::iter::once("p".into())
                .chain(vector("traction_"))
                .chain(vector("shear_"))
                .chain(["y_plus".into()]);
            names.extend(own.map(|name: String| name + suffix));
        }
        names.extend(
            reference
                .iter()
                .flat_map(|_| suffixes)
                .flat_map(|suffix| [format!("cp{suffix}"), format!("cf{suffix}")]),
        );
        names.extend(vector("normal_").chain(self.further.iter().map(|(name, _)| name.clone())));
        let mut values = Vec::with_capacity(names.len() * self.rows.len());
        for row in &self.rows {
            let (stresses, parts) = (&row.stresses[..suffixes.len()], |vector: Vector| {
                Point::from(vector).into_iter().take(self.dimension)
            });
            values.extend(parts(row.position).chain([row.area]));
            for own in stresses {
                values.extend(
                    [own.pressure]
                        .into_iter()
                        .chain(parts(own.traction))
                        .chain(parts(own.shear))
                        .chain([own.y_plus]),
                );
            }
            values.extend(
                reference
                    .iter()
                    .flat_map(|reference| stresses.iter().flat_map(|own| own.coefficients(reference))),
            );
            values.extend(parts(row.normal).chain(self.further.iter().map(|(_, values)| values[row.number])));
        }
        (names, values)
    }
}

/// Orders the edges of a plane mesh, each with `count` rows, so that the fluid is on the right. A closed curve starts at its largest x.
fn along_the_wall(mut rows: Vec<Row>, count: usize) -> Vec<Row> {
    let tangent = |row: &Row| Vector::z().cross(&row.normal);
    for edge in rows.chunks_exact_mut(count) {
        if (edge[count - 1].position - edge[0].position).dot(&tangent(&edge[0])) < 0.0 {
            edge.reverse();
        }
    }
    let edges: Vec<&[Row]> = rows.chunks_exact(count).collect();
    // A Gauss point lies about 0.4 of its weight from the end of its edge.
    let beyond = |row: &Row, side: f64| row.position + tangent(row) * (0.41 * side * row.area);
    let starts = RTree::bulk_load(
        (0..edges.len())
            .map(|edge| GeomWithData::new(Point::from(beyond(&edges[edge][0], -1.0)), edge))
            .collect(),
    );
    let follower = |edge: usize| {
        let (last, end) = (&edges[edge][count - 1], beyond(&edges[edge][count - 1], 1.0));
        // The other side of a thin plate has the same vertices, and runs the other way.
        let misfit = |next: usize| {
            let first = &edges[next][0];
            (beyond(first, -1.0) - end).norm() / (first.area + last.area)
                + 0.05 * (1.0 - first.normal.dot(&last.normal))
        };
        let near = starts
            .nearest_neighbor_iter(end.into())
            .take(3)
            .map(|start| start.data)
            .filter(|&next| next != edge);
        near.min_by(|&a, &b| misfit(a).total_cmp(&misfit(b))).filter(|&next| misfit(next) < 0.3)
    };
    let (followers, mut follows): (Vec<_>, _) =
        ((0..edges.len()).map(follower).collect(), vec![false; edges.len()]);
    followers.iter().flatten().for_each(|&next| follows[next] = true);
    let mut firsts: Vec<usize> = (0..edges.len()).collect();
    let start_x = |edge: usize| beyond(&edges[edge][0], -1.0).x;
    firsts.sort_by(|&a, &b| follows[a].cmp(&follows[b]).then(start_x(b).total_cmp(&start_x(a))));
    let (mut ordered, mut is_taken) = (Vec::with_capacity(rows.len()), vec![false; edges.len()]);
    for first in firsts {
        let chain = std::iter::successors(Some(first), |&edge| followers[edge]);
        ordered.extend(
            chain
                .take_while(|&edge| !std::mem::replace(&mut is_taken[edge], true))
                .flat_map(|edge| edges[edge]),
        );
    }
    ordered
}
