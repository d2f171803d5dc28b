//! What a flow must not depend on: pressure level, gravity, units, its mesh's place, and fluid elsewhere.
//! Each property is tried on seeded ducts, steady and in time, on 3 ranks and with the default solver.

use crate::{
    grid::{Cells, Grid, Point, Region, msh_of_regions},
    harness::*,
    random::{Random, UNTURNED},
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Drive {
    /// `ymax` moves over a closed cavity.
    Lid,
    /// A parabola flows in, and out through this kind of opening.
    Inlet(&'static str),
    /// Both ends are `pressure` openings.
    Pressure,
}

const OPEN: [Drive; 4] =
    [Drive::Inlet("outflow"), Drive::Inlet("traction"), Drive::Pressure, Drive::Inlet("pressure")];

const PROBES: [Point; 3] = [[0.3, 0.55, 0.4], [1.1, 0.8, 0.7], [1.8, 0.35, 0.2]];

/// Of length 2, height 1 and width 1, in its own frame and units. Its floor rises in a parabola.
#[derive(Clone)]
struct Duct {
    /// Begins the names of its boundaries and probes.
    name: &'static str,
    grid: Grid,
    drive: Drive,
    rise: f64,
    /// Along y, to make room for another.
    lift: f64,
}

impl Duct {
    fn draw(random: &mut Random, counts: &[usize], cells: Cells, is_curved: bool, drive: Drive) -> Self {
        let waves = [(); 3].map(|()| random.uniform(1.0, 100.0));
        let vertex = |index: [usize; 3]| {
            let phase: f64 = (0..3).map(|axis| waves[axis] * (index[axis] + 1) as f64).sum();
            [0, 1, 2].map(|axis| {
                let count = counts.get(axis).copied().unwrap_or(1);
                let distortion =
                    if index[axis].is_multiple_of(count) { 0.0 } else { 0.15 * (waves[axis] * phase).sin() };
                (index[axis] as f64 + distortion) / count as f64
            })
        };
        let rise = if is_curved { random.uniform(0.1, 0.3) } else { 0.0 };
        Self { name: "", grid: Grid::new(counts, cells, vertex, |_| false), drive, rise, lift: 0.0 }
    }

    fn shape(&self, [x, y, z]: Point) -> Point {
        [2.0 * x, y + (1.0 - y) * self.rise * 4.0 * x * (1.0 - x), z]
    }

    fn volume(&self) -> f64 {
        2.0 * (1.0 - 2.0 * self.rise / 3.0)
    }

    fn centroid(&self) -> Point {
        [1.0, (1.0 - 8.0 * self.rise * self.rise / 15.0) / self.volume(), 0.5]
    }
}

/// `level` and `gravity` are in the ducts' frame and units.
#[derive(Clone)]
struct Flow {
    ducts: Vec<Duct>,
    dimension: usize,
    degree: usize,
    reynolds: f64,
    is_steady: bool,
    /// The openings' pressure gains `level[0] + level[1] sin(7 t)`.
    level: [f64; 2],
    gravity: Point,
    length: f64,
    speed: f64,
    origin: Point,
    axes: [Point; 3],
    settings: Vec<String>,
    label: String,
}

/// Each kind of mesh, steady and in time. The drives take turns.
fn flows(seed: u64, drives: &[Drive]) -> Vec<(Flow, Random)> {
    let meshes: [(&[usize], Cells, usize, bool); 5] = [
        (&[3, 2], Cells::Cubes, 3, true),
        (&[4, 2], Cells::Simplices, 3, true),
        (&[3, 2, 1], Cells::Cubes, 2, false),
        (&[3, 2], Cells::CutSimplices, 1, false),
        (&[2, 2, 1], Cells::Simplices, 2, true),
    ];
    let draw = |number: usize| {
        let (mut random, is_steady) = (Random::new(100 * seed + number as u64), number >= meshes.len());
        let ((counts, cells, degree, is_curved), drive) =
            (meshes[number % meshes.len()], drives[number % drives.len()]);
        let flow = Flow {
            ducts: vec![Duct::draw(&mut random, counts, cells, is_curved, drive)],
            dimension: counts.len(),
            degree,
            reynolds: if is_steady { random.log_uniform(1.0, 30.0) } else { random.log_uniform(30.0, 500.0) },
            is_steady,
            level: [0.0; 2],
            gravity: [0.0; 3],
            length: 1.0,
            speed: 1.0,
            origin: [0.0; 3],
            axes: UNTURNED,
            settings: Vec::new(),
            label: format!("{counts:?} {cells:?} of degree {degree}, {drive:?}, steady: {is_steady}"),
        };
        (flow, random)
    };
    (0..2 * meshes.len()).map(draw).collect()
}

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|axis| a[axis] * b[axis]).sum()
}

impl Flow {
    fn turn(&self, vector: Point) -> Point {
        [0, 1, 2].map(|axis| dot(vector, self.axes.map(|own| own[axis])))
    }

    fn place(&self, duct: &Duct, [x, y, z]: Point) -> Point {
        let offset = self.turn([x, y + duct.lift, if self.dimension == 3 { z } else { 0.0 }]);
        [0, 1, 2].map(|axis| self.length * (self.origin[axis] + offset[axis]))
    }

    /// The formula of `vector` times the place in the duct's own frame and units.
    fn place_times(&self, duct: &Duct, vector: Point) -> String {
        let (vector, corner) = (self.turn(vector), self.place(duct, [0.0; 3]));
        let term =
            |axis: usize| format!("{:?}*({} - {:?})/L", vector[axis], ["x", "y", "z"][axis], corner[axis]);
        format!("({})", (0..self.dimension).map(term).collect::<Vec<_>>().join(" + "))
    }

    fn vector(&self, direction: Point, size: &str) -> String {
        formulas(self.turn(direction)[..self.dimension].iter().map(|part| format!("{part:?}*{size}")))
    }

    fn conditions(&self, duct: &Duct) -> Vec<String> {
        let [x, y] = [0, 1].map(|axis| self.place_times(duct, UNTURNED[axis]));
        let ramp = if self.is_steady { "1" } else { "(1 - exp(-(4*t*U/L)^2))" };
        let moving = |profile: String| {
            format!("velocity = {}", self.vector(UNTURNED[0], &format!("U*{ramp}*{profile}")))
        };
        let ([level, swing], head) = (self.level, self.place_times(duct, self.gravity));
        let pressure = |excess: &str| format!("U^2*({level:?} + {swing:?}*sin(7*t*U/L) + {head} + {excess})");
        let drop = format!("{ramp}*({:?} + {})", 16.0 / self.reynolds, if self.is_steady { 0 } else { 6 });
        let mut entries = match duct.drive {
            Drive::Lid => vec![format!("ymax.{}", moving(format!("sin(pi*{x}/2)^2")))],
            Drive::Pressure => {
                vec![
                    format!("xmin.pressure = '{}'", pressure(&drop)),
                    format!("xmax.pressure = '{}'", pressure("0")),
                ]
            }
            Drive::Inlet(kind) => {
                let value = match kind {
                    "traction" => self.vector([-1.0, 0.0, 0.0], &pressure("0")),
                    _ => format!("'{}'", pressure("0")),
                };
                vec![format!("xmin.{}", moving(format!("4*{y}*(1 - {y})"))), format!("xmax.{kind} = {value}")]
            }
        };
        entries.extend((self.dimension == 3).then(|| "zmin = 'slip'".into()));
        entries.iter().map(|entry| format!("boundary.{}{entry}", duct.name)).collect()
    }

    fn run(&self) -> Run {
        let Self { length, speed, reynolds, degree, .. } = self;
        let walls =
            self.ducts.iter().flat_map(|duct| ["ymin", "ymax"].map(|side| format!("{}{side}", duct.name)));
        let mut lines = vec![
            format!(
                "parameters = {{ L = {length:?}, U = {speed:?} }}\nmesh.file = ''\ndiscretization.degree = {degree}"
            ),
            format!(
                "flow = {{ viscosity = 'U*L/{reynolds:?}', force = {} }}",
                self.vector(self.gravity, "U^2/L")
            ),
            format!("boundary.default = 'wall'\noutput.forces = {}", formulas(walls)),
        ];
        lines.extend((!self.is_steady).then(|| "time = { end = '0.4*L/U', step = '0.025*L/U' }".into()));
        for duct in &self.ducts {
            lines.extend(self.conditions(duct));
            lines.extend(PROBES.iter().enumerate().map(|(number, &probe)| {
                format!(
                    "output.probes.{}at{number} = {:?}",
                    duct.name,
                    &self.place(duct, probe)[..self.dimension]
                )
            }));
        }
        let maps: Vec<_> =
            self.ducts.iter().map(|duct| move |point| self.place(duct, duct.shape(point))).collect();
        let regions: Vec<Region> =
            self.ducts.iter().zip(&maps).map(|(duct, map)| (duct.name, &duct.grid, map as _)).collect();
        let order = 1 + usize::from(self.ducts.iter().any(|duct| duct.rise > 0.0));
        Run::text(lines.join("\n"))
            .with_mesh(msh_of_regions(&regions, order).as_bytes())
            .set(&self.settings)
            .on(3)
    }

    /// In a closed duct its mean is zero.
    fn hydrostatic_pressure(&self, duct: &Duct, point: Point, time: f64) -> f64 {
        dot(self.gravity, point)
            + match duct.drive {
                Drive::Lid => -dot(self.gravity, duct.centroid()),
                _ => self.level[0] + self.level[1] * (7.0 * time).sin(),
            }
    }

    /// On `ymin` and `ymax`. A flat side bears its area times its centre's pressure, and all sum to the weight.
    fn hydrostatic_forces(&self, duct: &Duct, time: f64) -> [Point; 2] {
        let on_lid = 2.0 * self.hydrostatic_pressure(duct, [1.0, 1.0, 0.5], time);
        let [along, across, _] = self.gravity;
        [[along * (duct.volume() - 2.0), across * duct.volume() - on_lid, 0.0], [0.0, on_lid, 0.0]]
    }

    /// For each duct, in its own frame and units, and less what is hydrostatic.
    fn results(&self) -> Vec<Results> {
        let history = self.run().finish().table("history.csv");
        let rows = history["time"].len();
        let vector = |name: &str, parts: [&str; 3], row: usize| {
            let found =
                parts.map(|part| history.get(&format!("{name}_{part}")).map_or(0.0, |values| values[row]));
            self.axes.map(|axis| dot(axis, found))
        };
        let (head, area) = (self.speed.powi(2), self.length.powi(self.dimension as i32 - 1));
        let of = |duct: &Duct| {
            let [mut velocities, mut pressures, mut forces] = Results::default();
            for row in if self.is_steady { rows - 1 } else { 1 }..rows {
                let time = history["time"][row] * self.speed / self.length;
                for (number, probe) in PROBES.into_iter().enumerate() {
                    let name = format!("probe_{}at{number}", duct.name);
                    velocities.extend(vector(&name, ["u", "v", "w"], row).map(|part| part / self.speed));
                    pressures.push(
                        history[&format!("{name}_p")][row] / head
                            - self.hydrostatic_pressure(duct, probe, time),
                    );
                }
                for (side, still) in ["ymin", "ymax"].into_iter().zip(self.hydrostatic_forces(duct, time)) {
                    let force = vector(&format!("force_{}{side}", duct.name), ["x", "y", "z"], row);
                    forces.extend((0..3).map(|axis| force[axis] / (head * area) - still[axis]));
                }
            }
            [velocities, pressures, forces]
        };
        self.ducts.iter().map(of).collect()
    }

    /// A step is solved loosely, so rounding may change its iterations, and with them its small error.
    #[track_caller]
    fn assert_agree(&self, found: &Results, expected: &Results) {
        let tolerance = if self.is_steady { 1e-5 } else { 2e-3 };
        for (name, (found, expected)) in
            ["velocity", "pressure", "force"].iter().zip(found.iter().zip(expected))
        {
            let share = distance(found, expected) / largest(expected).max(-smallest(expected));
            assert!(share < tolerance, "{}: the {name} differs by {share:.1e} of its size", self.label);
        }
    }

    #[track_caller]
    fn assert_same_as(&self, other: &Self) {
        self.assert_agree(&self.results()[0], &other.results()[0]);
    }

    /// Strong against the flow's own pressure gradients.
    fn with_gravity(&self, random: &mut Random) -> Self {
        let size = random.log_uniform(1e2, 1e4);
        Self { gravity: random.rotation(self.dimension)[0].map(|part| size * part), ..self.clone() }
    }

    /// With a closed duct of another shape beside its own.
    fn with_neighbour(&self, random: &mut Random) -> Self {
        let own = Duct { name: "a_", ..self.ducts[0].clone() };
        let rise = own.rise * random.uniform(0.2, 0.8);
        let neighbour =
            Duct { name: "b_", drive: Drive::Lid, rise, lift: random.uniform(1.5, 3.0), ..own.clone() };
        // Otherwise the stabilization's weights would follow the faster of the two.
        let settings = vec!["discretization.reference_speed=1".into()];
        Self { ducts: vec![own, neighbour], settings, ..self.clone() }
    }
}

/// Velocities and pressures at the probes, and forces on the walls, of every step.
type Results = [Vec<f64>; 3];

const ALL: [Drive; 3] = [Drive::Lid, Drive::Inlet("outflow"), Drive::Pressure];

#[test]
fn a_pressure_level_only_adds_to_the_pressure() {
    for (flow, mut random) in flows(1, &OPEN) {
        let level = [random.pick(&[-1.0, 1.0]) * random.log_uniform(1e2, 1e6), 0.0];
        Flow { level, ..flow.clone() }.assert_same_as(&flow);
    }
}

#[test]
fn a_pressure_level_may_vary_in_time() {
    for (flow, mut random) in flows(2, &OPEN).into_iter().filter(|(flow, _)| !flow.is_steady) {
        let level = [(); 2].map(|()| random.log_uniform(1e2, 1e6));
        Flow { level, ..flow.clone() }.assert_same_as(&flow);
    }
}

#[test]
fn gravity_only_adds_its_hydrostatic_pressure_in_a_closed_domain() {
    for (flow, mut random) in flows(3, &[Drive::Lid]) {
        flow.with_gravity(&mut random).assert_same_as(&flow);
    }
}

#[test]
fn gravity_only_adds_its_hydrostatic_pressure_between_openings_that_have_it() {
    for (flow, mut random) in flows(4, &OPEN) {
        flow.with_gravity(&mut random).assert_same_as(&flow);
    }
}

#[test]
fn results_do_not_depend_on_units() {
    for (flow, mut random) in flows(5, &ALL) {
        let expected = flow.results();
        for length in [1e-7, 1e4] {
            let scaled = Flow { length, speed: random.log_uniform(1e-6, 1e3), ..flow.clone() };
            flow.assert_agree(&scaled.results()[0], &expected[0]);
        }
    }
}

#[test]
fn results_do_not_depend_on_where_the_mesh_lies_or_how_it_is_turned() {
    for (flow, mut random) in flows(6, &ALL) {
        let origin = random.rotation(flow.dimension)[0].map(|part| 1e5 * part);
        Flow { origin, axes: random.rotation(flow.dimension), ..flow.clone() }.assert_same_as(&flow);
    }
}

/// Under gravity a pressure constant that two regions shared would be far off in each.
#[test]
fn separate_regions_each_give_what_they_give_alone_and_closed_ones_a_mean_pressure_of_zero() {
    for (flow, mut random) in flows(7, &[Drive::Lid, Drive::Inlet("outflow")]) {
        let both = flow.with_neighbour(&mut random);
        for (duct, together) in both.ducts.iter().zip(both.with_gravity(&mut random).results()) {
            flow.assert_agree(&together, &Flow { ducts: vec![duct.clone()], ..both.clone() }.results()[0]);
        }
    }
}

#[test]
fn each_closed_region_refuses_its_own_net_inflow() {
    for (flow, mut random) in flows(8, &[Drive::Lid, Drive::Inlet("outflow")]).into_iter().step_by(3) {
        let inflow = |name: &str, sign: f64| {
            format!("boundary.{name}xmin={{velocity={}}}", flow.vector([sign, 0.0, 0.0], "U"))
        };
        let run = flow.with_neighbour(&mut random).run().set(&[inflow("b_", 1.0)]);
        run.is_refused(&["net inflow", "b_xmin"]);
        if flow.ducts[0].drive == Drive::Lid {
            // What enters one region leaves the other.
            run.set(&[inflow("a_", -1.0)]).anew().is_refused(&["net inflow", "_xmin"]);
        }
    }
}
