//! Draws the cells, their degree and their grading, and the domain that they fill.

use super::domains::{Domain, Shape};
use crate::{
    grid::{Cells, Grid, Point},
    harness::{DEGREES, largest, smallest},
    random::Random,
};

const FLATTEST: f64 = 1000.0;

pub struct Mesh {
    pub domain: Domain,
    pub cells: Cells,
    pub degree: usize,
    /// Of the flattest cell.
    aspect: f64,
    /// The case's `[mesh]`.
    pub table: String,
    /// The text of `mesh.msh`. A box has none.
    pub file: Option<String>,
    /// An estimate of the node spacings in one height along the duct, where they are closest.
    pub node_density: f64,
    /// Whether a step of the oracle takes more than some hundredths of a second.
    pub is_costly: bool,
    pub description: String,
}

#[derive(Clone)]
struct Resolution {
    cells: Cells,
    degree: usize,
    /// Of the coarse mesh's cubes, before they are cut.
    counts: Vec<usize>,
    refine: usize,
}

impl Resolution {
    fn draw(random: &mut Random, dimension: usize) -> Self {
        let mut own = loop {
            let cells = random.pick(&[Cells::Cubes, Cells::Cubes, Cells::Simplices, Cells::CutSimplices]);
            let degree = if random.chance(0.25) { 2 } else { random.pick(&DEGREES) };
            let refine = usize::from(cells != Cells::Simplices);
            let coarsest = Self { cells, degree, counts: vec![1; dimension], refine };
            // The oracle factorises dense patches, so the largest elements are rare.
            if coarsest.unknowns() < 1e4 && random.chance((800.0 / coarsest.unknowns()).powi(2)) {
                break coarsest;
            }
        };
        let (usual, large) = if dimension == 2 { (2000.0, 8000.0) } else { (1200.0, 3500.0) };
        let is_large = random.chance(0.1);
        let target =
            if is_large { random.log_uniform(usual, large) } else { random.log_uniform(300.0, usual) };
        for _ in 0..random.pick(if is_large { &[1, 2, 2] } else { &[0, 0, 1] }) {
            let finer = Self { refine: own.refine + 1, ..own.clone() };
            if finer.unknowns() < target {
                own = finer;
            }
        }
        while own.unknowns() < 0.8 * target {
            own.counts[random.pick(&[0, 0, 1, 1, 2][..dimension + 2])] += 1;
        }
        own
    }

    /// Nearly the same cells, with no coarser mesh under them.
    fn unrefined(self) -> Self {
        let mut counts: Vec<_> = self.counts.iter().map(|count| count << self.refine).collect();
        counts[0] |= 1;
        Self { counts, refine: 0, ..self }
    }

    /// Along an axis of a coarse cube, on average.
    fn spacings(&self) -> f64 {
        let dimension = self.counts.len();
        let cubes: f64 = match self.cells {
            Cells::Cubes => 1.0,
            Cells::Simplices => [3.0, 4.0][dimension - 2],
            Cells::CutSimplices => [6.0, 24.0][dimension - 2],
        };
        cubes.powf(1.0 / dimension as f64) * (self.degree << self.refine) as f64
    }

    fn unknowns(&self) -> f64 {
        let nodes = self.counts.iter().map(|&count| count as f64 * self.spacings() + 1.0);
        nodes.product::<f64>() * (self.counts.len() + 1) as f64
    }
}

/// The grid lines along one axis, from 0 to 1.
struct Lines(Vec<f64>);

impl Lines {
    /// As in a box.
    fn stretched(count: usize, stretch: f64) -> Self {
        let line = |even: f64| if stretch == 0.0 { even } else { (stretch * even).tanh() / stretch.tanh() };
        Self((0..=count).map(|index| (1.0 + line(2.0 * index as f64 / count as f64 - 1.0)) / 2.0).collect())
    }

    /// The last cell is `ratio` times the first, and none is more than 3 times its neighbour.
    fn geometric(count: usize, ratio: f64) -> Self {
        let growth = ratio.powf(1.0 / (count - 1).max(1) as f64).clamp(1.0 / 3.0, 3.0);
        let sum = |cells: usize| (0..cells).fold(0.0, |sum, cell| sum + growth.powi(cell as i32));
        Self((0..=count).map(|index| sum(index) / sum(count)).collect())
    }

    fn widths(&self) -> Vec<f64> {
        self.0.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    /// A line, moved by a share of the narrower cell beside it. The ends stay.
    fn moved(&self, index: usize, share: f64) -> f64 {
        let is_inner = index > 0 && index + 1 < self.0.len();
        self.0[index] + if is_inner { share * smallest(&self.widths()[index - 1..=index]) } else { 0.0 }
    }
}

/// The extent of the duct that makes its flattest cell as flat as was drawn, and that cell's aspect ratio.
fn draw_extent(random: &mut Random, lines: &[Lines], flattest: f64) -> (Point, f64) {
    let widths: Vec<_> = lines.iter().map(Lines::widths).collect();
    let aspect =
        if random.chance(0.5) { random.uniform(1.0, 4.0) } else { random.log_uniform(4.0, flattest) };
    let flat = |axis: usize| (aspect * smallest(&widths[1]) / largest(&widths[axis])).max(1.0);
    let width = if lines.len() == 3 && random.chance(0.5) { flat(2) } else { random.uniform(1.0, 2.0) };
    let extent = [flat(0), 1.0, width];
    let pairs = (0..lines.len()).flat_map(|long| (0..lines.len()).map(move |short| (long, short)));
    let ratios = pairs.filter(|(long, short)| long != short).map(|(long, short)| {
        extent[long] * largest(&widths[long]) / (extent[short] * smallest(&widths[short]))
    });
    (extent, ratios.fold(1.0, f64::max))
}

impl Mesh {
    /// If it `is_unrefined`, each quadrilateral or hexahedron is a patch.
    pub fn draw(random: &mut Random, is_unrefined: bool) -> Self {
        let dimension = random.pick(&[2, 2, 3]);
        let resolution = match Resolution::draw(random, dimension) {
            drawn if is_unrefined && drawn.cells == Cells::Simplices => return Self::draw(random, true),
            drawn if is_unrefined => drawn.unrefined(),
            drawn => drawn,
        };
        let mesh = if resolution.cells != Cells::CutSimplices && random.chance(0.4) {
            Self::draw_box(random, &resolution)
        } else {
            Self::draw_file(random, &resolution)
        };
        if mesh.aspect <= FLATTEST { mesh } else { Self::draw(random, is_unrefined) }
    }

    fn draw_box(random: &mut Random, resolution: &Resolution) -> Self {
        let dimension = resolution.counts.len();
        let counts: Vec<_> = resolution.counts.iter().map(|count| count << resolution.refine).collect();
        let stretch: Vec<_> =
            (0..dimension).map(|axis| random.sometimes(0.4, 0.3, [1.2, 3.0, 1.2][axis])).collect();
        let lines: Vec<_> =
            counts.iter().zip(&stretch).map(|(&count, &b)| Lines::stretched(count, b)).collect();
        let (extent, aspect) = draw_extent(random, &lines, FLATTEST);
        let domain = Domain::draw(random, dimension, Shape::Straight, extent, false);
        let [min, max] = [0.0, 1.0].map(|end| domain.place([end; 3])[..dimension].to_vec());
        let shape = if resolution.cells == Cells::Cubes { "cube" } else { "simplex" };
        let distortion = random.sometimes(0.35, 0.05, 0.25);
        let table = format!(
            "box = {{ cells = {counts:?}, min = {min:?}, max = {max:?}, stretch = {stretch:?}, \
             shape = '{shape}', distortion = {distortion:?} }}\nrefine = 0"
        );
        let traits = [("box", true), ("graded", largest(&stretch) > 0.0), ("distorted", distortion > 0.0)];
        Self::new(domain, resolution, &lines[0], aspect, &traits, table, None)
    }

    fn draw_file(random: &mut Random, resolution: &Resolution) -> Self {
        let (counts, dimension) = (&resolution.counts[..], resolution.counts.len());
        let shape =
            match random.pick(&["straight", "straight", "straight", "slanted", "bend", "throat", "rib"]) {
                "slanted" => Shape::Slanted(random.uniform(-1.0, 1.0)),
                "bend" => Shape::Bend(random.uniform(0.1, 0.3) * counts[0].min(8) as f64),
                "throat" if counts[0] > 1 => Shape::Throat(random.uniform(0.1, 0.5)),
                "rib" if counts[0] > 2 && counts[1] > 1 => Shape::Rib,
                _ => Shape::Straight,
            };
        let is_curved = matches!(shape, Shape::Bend(_) | Shape::Throat(_));
        let is_graded = random.chance(0.5);
        // Thin cells would fold on a curve, unless their nodes lie in rows across it.
        let may_fold = is_curved && resolution.cells == Cells::CutSimplices;
        let ratios = [[0.3, 3.0], [1.0, if may_fold { 2.0 } else { 100.0 }], [1.0, 3.0]];
        let lines: Vec<_> = (counts.iter().zip(ratios))
            .map(|(&count, [low, high])| {
                Lines::geometric(count, if is_graded { random.log_uniform(low, high) } else { 1.0 })
            })
            .collect();
        let (extent, aspect) = draw_extent(random, &lines, if may_fold { 20.0 } else { FLATTEST });
        let shape = if let Shape::Bend(angle) = shape { Shape::Bend(angle.min(extent[0])) } else { shape };

        let may_move = !is_curved || (aspect < 8.0 && !is_graded && !may_fold);
        let distortion =
            random.sometimes(if may_move { 0.5 } else { 0.0 }, 0.05, [0.24, 0.15][dimension - 2]);
        let skew = random.sometimes(if may_move && distortion == 0.0 { 0.5 } else { 0.0 }, 0.3, 1.5);
        let domain = Domain::draw(random, dimension, shape, extent, true).skewed(skew > 0.0);
        let moves: Vec<Point> = (0..counts.iter().product())
            .map(|_: usize| [(); 3].map(|()| distortion * random.uniform(-1.0, 1.0)))
            .collect();
        let vertex = |index: [usize; 3]| {
            // Opposite sides move alike, so that they may be periodic.
            let number = (0..dimension).fold(0, |sum, axis| sum * counts[axis] + index[axis] % counts[axis]);
            let [x, y, z] = [0, 1, 2].map(|axis| {
                lines.get(axis).map_or(0.0, |lines| lines.moved(index[axis], moves[number][axis]))
            });
            [x + skew * (y - 0.5) * x * (1.0 - x), y, z]
        };
        let in_rib = |[i, j, _]: [usize; 3]| shape == Shape::Rib && i == counts[0] / 3 && j < counts[1] / 2;
        let grid = Grid::new(counts, resolution.cells, vertex, in_rib);
        let file = grid.msh(1 + usize::from(is_curved), |point| domain.place(point));
        let table = format!("file = 'mesh.msh'\nrefine = {}", resolution.refine);
        let traits = [
            ("slanted", matches!(shape, Shape::Slanted(_))),
            ("bend", domain.is_bent()),
            ("throat", matches!(shape, Shape::Throat(_))),
            ("rib", shape == Shape::Rib),
            ("graded", is_graded),
            ("distorted", distortion > 0.0),
            ("skewed", skew > 0.0),
            ("turned", domain.is_turned()),
        ];
        Self::new(domain, resolution, &lines[0], aspect, &traits, table, Some(file))
    }

    fn new(
        domain: Domain,
        resolution: &Resolution,
        along: &Lines,
        aspect: f64,
        traits: &[(&str, bool)],
        table: String,
        file: Option<String>,
    ) -> Self {
        let Resolution { cells, degree, .. } = *resolution;
        // The solver counts by the worst cell, and sums over its axes.
        let (names, crowding) = match cells {
            Cells::Cubes => (["quad", "hex"], 1.0),
            Cells::Simplices => (["tri", "tet"], 2.0),
            Cells::CutSimplices => (["cut-tri", "cut-tet"], 2.0),
        };
        let widths = along.widths();
        let spacings = crowding * resolution.spacings() * resolution.counts[0] as f64 / widths.len() as f64;
        let node_density = spacings / (domain.extent[0] * smallest(&widths));
        let traits: String =
            traits.iter().filter(|(_, holds)| *holds).map(|(name, _)| format!(" {name}")).collect();
        let name = names[domain.dimension - 2];
        let description =
            format!("{name}{traits}, degree {degree}, aspect {aspect:.0}, H {:.0e}", domain.height);
        let is_costly = domain.dimension == 3 && (degree > 2 || resolution.unknowns() > 1500.0);
        Self { domain, cells, degree, aspect, table, file, node_density, is_costly, description }
    }
}
