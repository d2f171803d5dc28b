//! Draws what drives the fluid, what bounds it and how it starts, and writes the case.
//!
//! Its formulas use the height H, the speed U, the viscosity nu, the step dt and the duration T.

use super::{
    domains::{Domain, Shape},
    meshes::Mesh,
    physics::{Carrier, Physics},
};
use crate::{grid::SIDES, harness::formulas, random::Random};

/// From this seed on, the meshes have `refine = 0` and no patches of several cells.
pub const UNREFINED: u64 = 1_000_000;
/// From this one on, the flows have further [`Physics`], and a third of the meshes are such.
pub const WITH_PHYSICS: u64 = 2_000_000;
/// Of U: the disturbance that some flows start with, and the further one that tests their stability.
const DISTURBANCE: f64 = 0.01;
pub const NUDGE: f64 = 1e-4;

pub struct Flow {
    pub mesh: Mesh,
    /// What the drive is sized to reach, in the narrowest cross-section.
    pub speed: f64,
    /// U.
    pub nominal_speed: f64,
    pub reynolds: f64,
    /// The number that `step` is estimated to give.
    pub cfl: f64,
    pub step: f64,
    pub has_inflow: bool,
    pub has_outlet: bool,
    pub description: String,
    is_disturbed: bool,
    parameters: String,
    tables: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Drive {
    Inlet,
    Pressure,
    Force,
    BulkVelocity,
    /// `ymax` moves along a duct.
    Couette,
    /// `ymax` moves over a closed cavity.
    Lid,
    /// None: Taylor and Green's vortices decay.
    Vortices,
}

/// The two boundaries across y or z.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Sides {
    Walls,
    WallAndSlip,
    Slip,
    Periodic,
}

impl Sides {
    /// Developed, with a peak of 1.
    fn profile(self, across: &str) -> String {
        match self {
            Self::Walls => format!("4*{across}*(1 - {across})"),
            Self::WallAndSlip => format!("{across}*(2 - {across})"),
            Self::Slip | Self::Periodic => "1".into(),
        }
    }

    /// Minus the profile's second derivative.
    fn curvature(self) -> f64 {
        match self {
            Self::Walls => 8.0,
            Self::WallAndSlip => 2.0,
            Self::Slip | Self::Periodic => 0.0,
        }
    }

    fn conditions(self, axis: usize) -> [Condition; 2] {
        match self {
            Self::Walls => [word("wall"), word("wall")],
            Self::WallAndSlip => [word("wall"), word("slip")],
            Self::Slip => [word("slip"), word("slip")],
            Self::Periodic => [table("periodic", format!("'{}'", SIDES[2 * axis + 1])), ("periodic", None)],
        }
    }
}

/// Its kind, and its value in the case. A periodic partner has none.
type Condition = (&'static str, Option<String>);

fn word(kind: &'static str) -> Condition {
    (kind, Some(format!("'{kind}'")))
}

fn table(kind: &'static str, value: String) -> Condition {
    (kind, Some(format!("{{ {kind} = {value} }}")))
}

/// How the drive's strength, at most 1, goes in time.
struct Course {
    name: &'static str,
    formula: String,
    first: f64,
}

impl Course {
    fn draw(random: &mut Random, may_vary: bool, from_rest: bool) -> Self {
        match random.pick(&["steady", "steady", "ramped", "pulsating"][..if may_vary { 4 } else { 1 }]) {
            name @ "ramped" => {
                let first = if from_rest { 0.0 } else { 0.5 };
                let share = format!("min(t/({:.2}*T), 1)", random.uniform(0.2, 1.0));
                let rise = if random.chance(0.5) { share } else { format!("sin(pi/2*{share})^2") };
                Self { name, formula: format!("({first} + {}*{rise})", 1.0 - first), first }
            }
            name @ "pulsating" => {
                // Beyond a half, the flow reverses.
                let (swing, periods) = (random.pick(&[0.125, 0.25, 0.5, 0.625]), random.uniform(0.3, 2.0));
                let first = 1.0 - swing;
                Self { name, formula: format!("({first} + {swing}*sin(2*pi*{periods:.2}*t/T))"), first }
            }
            name => Self { name, formula: "1".into(), first: 1.0 },
        }
    }
}

/// A pressure level and gravity, which should move nothing.
struct Hydrostatics {
    has_level: bool,
    gravity: Option<[f64; 3]>,
    pressure: String,
}

impl Hydrostatics {
    /// `scale` is the flow's own pressure.
    fn draw(random: &mut Random, domain: &Domain, scale: f64, is_periodic: [bool; 3]) -> Self {
        let has_level = random.chance(0.3);
        let level = if has_level { scale * random.log_uniform(1.0, 1e6) } else { 0.0 };
        let size = scale / domain.height * random.log_uniform(0.1, 1e4);
        // Along a period, gravity would be a drive.
        let mut direction =
            is_periodic.map(|is_periodic| if is_periodic { 0.0 } else { random.uniform(-1.0, 1.0) });
        direction[0] /= domain.extent[0];
        let gravity = domain.turn(direction.map(|part| size * part));
        let gravity = (random.chance(0.3) && gravity != [0.0; 3]).then_some(gravity);
        let head = gravity.map_or(String::new(), |gravity| format!(" + {}", domain.offset_times(gravity)));
        Self { has_level, gravity, pressure: format!("{level:?}{head}") }
    }

    /// `xmin` or `xmax`, open to an `excess` over the hydrostatic pressure.
    fn opening(
        &self,
        random: &mut Random,
        domain: &Domain,
        side: usize,
        excess: Option<String>,
    ) -> Condition {
        let is_zero = !self.has_level && self.gravity.is_none() && excess.is_none();
        let pressure = excess.map_or(self.pressure.clone(), |excess| format!("{} + {excess}", self.pressure));
        let faces_x = !domain.is_turned() && !matches!(domain.shape, Shape::Bend(_) | Shape::Slanted(_));
        match random.pick(&["outflow", "outflow", "pressure", "pressure", "traction", "free"]) {
            "free" if is_zero && faces_x => {
                let components = ["free", "0", "0"].map(String::from).into_iter().take(domain.dimension);
                ("free", table("velocity", formulas(components)).1)
            }
            "outflow" | "free" if is_zero && random.chance(0.7) => word("outflow"),
            "traction" | "free" => {
                let size = format!("{}({pressure})", ["", "-"][side]);
                table("traction", formulas(domain.normal_to_ends(&size)))
            }
            kind => table(kind, format!("'{pressure}'")),
        }
    }
}

/// What the rest of the case is written from.
struct Setting<'a> {
    domain: &'a Domain,
    drive: Drive,
    /// Across y and z. In 2D the second is as if periodic.
    sides: [Sides; 2],
    has_periodic_ends: bool,
    from_rest: bool,
    course: Course,
}

impl<'a> Setting<'a> {
    fn draw(random: &mut Random, domain: &'a Domain) -> Self {
        use {Drive::*, Sides::*};
        let drive = loop {
            let drive = random.pick(&[
                Inlet,
                Inlet,
                Inlet,
                Inlet,
                Pressure,
                Pressure,
                Force,
                BulkVelocity,
                Couette,
                Lid,
                Vortices,
            ]);
            match drive {
                BulkVelocity if !domain.may_be_periodic(0) => {}
                Vortices if domain.shape != Shape::Straight => {}
                _ => break drive,
            }
        };
        let choices: [&[Sides]; 2] = match drive {
            Vortices => [&[Slip, Periodic], &[Slip, Periodic]],
            Couette | Lid => [&[Walls], &[Walls, Slip, Periodic]],
            _ => [
                &[Walls, Walls, Walls, Walls, WallAndSlip, Slip, Periodic],
                &[Walls, WallAndSlip, Slip, Periodic],
            ],
        };
        let sides = [1, 2].map(|axis| match random.pick(choices[axis - 1]) {
            _ if axis == domain.dimension => Periodic,
            Periodic if !domain.may_be_periodic(axis) => Slip,
            sides => sides,
        });
        let has_periodic_ends = match drive {
            Inlet | Pressure | Lid => false,
            BulkVelocity => true,
            Force | Couette | Vortices => domain.may_be_periodic(0) && random.chance(0.6),
        };
        let from_rest = drive != Vortices && (drive == Lid || random.chance(0.5));
        let course = Course::draw(random, !matches!(drive, BulkVelocity | Vortices), from_rest);
        Self { domain, drive, sides, has_periodic_ends, from_rest, course }
    }

    fn profile(&self) -> String {
        let factors = (1..self.domain.dimension).map(|axis| match self.drive {
            Drive::Couette if axis == 1 => self.domain.coordinate(1),
            _ => self.sides[axis - 1].profile(&self.domain.coordinate(axis)),
        });
        factors.collect::<Vec<_>>().join("*")
    }

    /// Holds the developed flow. From rest, or without friction, it also gains the speed U within the run.
    fn acceleration(&self) -> String {
        let curvature = self.sides[0].curvature() + self.sides[1].curvature() / self.domain.extent[2].powi(2);
        let gain = if self.from_rest { 1.0 } else { 0.3 * f64::from(curvature == 0.0) };
        format!("{}*({curvature:?}*nu*U/H^2 + {gain}*U/T)", self.course.formula)
    }

    fn ends(&self, random: &mut Random, hydrostatics: &Hydrostatics) -> [Condition; 2] {
        let open =
            |random: &mut Random, side, excess| hydrostatics.opening(random, self.domain, side, excess);
        match self.drive {
            _ if self.has_periodic_ends => Sides::Periodic.conditions(0),
            Drive::Lid => Sides::Walls.conditions(0),
            Drive::Vortices => Sides::Slip.conditions(0),
            Drive::Inlet => {
                let is_plug = self.from_rest && random.chance(0.2);
                let profile = if is_plug { "1".into() } else { self.profile() };
                let speed = format!("U*{}*{profile}", self.course.formula);
                let inlet = table("velocity", formulas(self.domain.vector(&speed, "0")));
                let outlet = if random.chance(0.08) { inlet.clone() } else { open(random, 1, None) };
                [inlet, outlet]
            }
            _ => {
                let drop = format!("{:?}*H*{}", self.domain.extent[0], self.acceleration());
                [open(random, 0, (self.drive == Drive::Pressure).then_some(drop)), open(random, 1, None)]
            }
        }
    }

    /// In the order of [`SIDES`].
    fn conditions(&self, random: &mut Random, hydrostatics: &Hydrostatics) -> Vec<Condition> {
        let mut conditions = self.ends(random, hydrostatics).to_vec();
        conditions.extend((1..self.domain.dimension).flat_map(|axis| self.sides[axis - 1].conditions(axis)));
        if matches!(self.drive, Drive::Couette | Drive::Lid) {
            let is_smooth = self.drive == Drive::Lid && random.chance(0.5);
            let taper =
                if is_smooth { format!("*sin(pi*{})^2", self.domain.coordinate(0)) } else { String::new() };
            let speed = format!("U*{}{taper}", self.course.formula);
            conditions[3] = table("velocity", formulas(self.domain.vector(&speed, "0")));
        }
        conditions
    }

    fn initial(&self) -> Vec<String> {
        if self.drive != Drive::Vortices {
            return self.domain.vector(&format!("U*{}*{}", self.course.first, self.profile()), "0");
        }
        // A period holds two vortices, and the space between slip walls one.
        let [m, n] = [self.has_periodic_ends, self.sides[0] == Sides::Periodic].map(|is| 1.0 + f64::from(is));
        let [x, y] =
            [(m, 0), (n, 1)].map(|(count, axis)| format!("{count}*pi*{}", self.domain.coordinate(axis)));
        let ratio = m / (n * self.domain.extent[0]);
        self.domain.vector(&format!("U*sin({x})*cos({y})"), &format!("-{ratio:?}*U*cos({x})*sin({y})"))
    }

    /// Whether [`Self::initial`] solves the equations, and is not merely near a solution.
    fn is_exact(&self) -> bool {
        self.domain.shape == Shape::Straight && self.sides.iter().any(|sides| sides.curvature() == 0.0)
    }

    /// The entries of `[flow]` that move the fluid, with any `further` force.
    fn forces(&self, hydrostatics: &Hydrostatics, further: Option<[f64; 3]>) -> Vec<String> {
        let mut entries = Vec::new();
        let weight = [hydrostatics.gravity, further]
            .into_iter()
            .flatten()
            .reduce(|a, b| [0, 1, 2].map(|axis| a[axis] + b[axis]));
        if self.drive == Drive::Force || weight.is_some() {
            let drive = if self.drive == Drive::Force { self.acceleration() } else { "0".into() };
            let parts = self.domain.vector(&drive, "0").into_iter().zip(weight.unwrap_or_default());
            entries.push(format!(
                "force = {}",
                formulas(parts.map(|(drive, weight)| format!("{drive} + {weight:?}")))
            ));
        }
        if self.drive == Drive::BulkVelocity {
            // The mean of a parabola is two thirds of its peak.
            let parabolas = self.sides.iter().filter(|sides| sides.curvature() > 0.0).count();
            entries.push(format!(
                "bulk_velocity = {}",
                formulas(self.domain.vector(&format!("U*(2/3)^{parabolas}"), "0"))
            ));
        }
        entries
    }
}

fn perturbation(amplitude: f64) -> String {
    format!("perturbation = {{ amplitude = '{amplitude}*U', wavelength = 'H' }}")
}

impl Flow {
    pub fn draw(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let mesh = Mesh::draw(random, seed >= UNREFINED && (seed < WITH_PHYSICS || seed.is_multiple_of(3)));
        let domain = &mesh.domain;
        // Fast flows get a larger share, since their steps are the ones that are split.
        let slowest = random.pick(&[0.01, 0.01, 100.0]);
        let (speed, reynolds) = (random.log_uniform(1e-5, 1e2), random.log_uniform(slowest, 1e4));
        let viscosity = speed * domain.height / reynolds;
        // Half of the flows take the steps that users choose.
        let cfl = if random.chance(0.5) { random.uniform(0.3, 3.0) } else { random.log_uniform(0.01, 3.0) };
        let step = cfl * domain.height * domain.narrowest() / (speed * mesh.node_density);
        let is_long = domain.dimension == 2 && random.chance(0.06);
        let (fewest, most) =
            if is_long { (40.0, 200.0) } else { (10.0, if mesh.is_costly { 12.0 } else { 40.0 }) };
        let steps = random.log_uniform(fewest, most).round();

        let setting = Setting::draw(random, domain);
        let is_periodic = [
            setting.has_periodic_ends,
            setting.sides[0] == Sides::Periodic,
            setting.sides[1] == Sides::Periodic,
        ];
        let hydrostatics =
            Hydrostatics::draw(random, domain, speed * speed * (1.0 + 1.0 / reynolds), is_periodic);
        let mut conditions: Vec<_> =
            SIDES.into_iter().zip(setting.conditions(random, &hydrostatics)).collect();
        conditions.extend((domain.shape == Shape::Rib).then(|| ("solid", word("wall"))));

        let (is_stress, is_disturbed) = (random.chance(0.3), !setting.from_rest && random.chance(0.25));
        let sides =
            conditions.iter().map(|(name, (kind, _))| (*name, *kind)).filter(|(_, kind)| *kind != "periodic");
        let carrier = Carrier { domain, sides: sides.collect(), speed, reynolds, step };
        let physics = if seed < WITH_PHYSICS { Physics::none() } else { Physics::draw(random, &carrier) };
        let mut flow = [setting.forces(&hydrostatics, physics.force), physics.flow].concat();
        flow.extend(is_stress.then(|| "viscous_term = 'stress'".into()));
        flow.extend((!setting.from_rest).then(|| format!("initial = {}", formulas(setting.initial()))));
        flow.extend(is_disturbed.then(|| perturbation(DISTURBANCE)));
        let boundary: Vec<_> = conditions
            .iter()
            .filter_map(|(name, (_, value))| Some(format!("{name} = {}", value.as_ref()?)))
            .collect();
        let fluxes =
            conditions.iter().filter(|(_, (kind, _))| *kind != "periodic").map(|(name, _)| name.to_string());
        let tables = format!(
            "[mesh]\n{}\n\n[discretization]\ndegree = {}\n\n[flow]\nviscosity = '{}'\n{}\n\n[boundary]\n{}\n\n\
             [time]\nstep = 'dt'\nend = 'T'\n\n[output]\nfluxes = {}\n{}",
            mesh.table,
            mesh.degree,
            physics.viscosity,
            flow.join("\n"),
            boundary.join("\n"),
            formulas(fluxes),
            physics.tables
        );

        let kinds: Vec<_> = conditions.iter().map(|(_, (kind, _))| *kind).collect();
        let has_inflow = !["periodic", "wall", "slip"].contains(&kinds[0]);
        let traits = [
            ("gravity", hydrostatics.gravity.is_some()),
            ("level", hydrostatics.has_level && has_inflow && kinds[1] != "velocity"),
            ("stress", is_stress),
            ("from rest", setting.from_rest),
            ("from exact", !setting.from_rest && setting.is_exact()),
            ("from developed", !setting.from_rest && !setting.is_exact()),
            ("disturbed", is_disturbed),
        ];
        let traits: String =
            traits.iter().filter(|(_, holds)| *holds).map(|(name, _)| format!(", {name}")).collect();
        let (drive, course) = (setting.drive, setting.course.name);
        Self {
            description: format!(
                "{}, Re {reynolds:.1e}, {drive:?} {course} ({}){traits}{}",
                mesh.description,
                kinds.join(" "),
                physics.description
            ),
            parameters: format!(
                "H = {:?}\nU = {speed:?}\nnu = {viscosity:?}\nT = '{steps}*dt'",
                domain.height
            ),
            speed: speed / domain.narrowest(),
            has_outlet: has_inflow && kinds[1] != "velocity",
            nominal_speed: speed,
            is_disturbed,
            mesh,
            reynolds,
            cfl,
            step,
            has_inflow,
            tables,
        }
    }

    /// The setting that adds [`NUDGE`] to the start.
    pub fn nudge(&self) -> String {
        format!("flow.{}", perturbation(NUDGE + if self.is_disturbed { DISTURBANCE } else { 0.0 }))
    }

    /// The case file, which holds the same number of steps whatever their size.
    pub fn case(&self, step: f64) -> String {
        format!(
            "# {}\n\n[parameters]\ndt = {step:?}\n{}\n\n{}",
            self.description, self.parameters, self.tables
        )
    }
}
