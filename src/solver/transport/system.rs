//! The scalars' operator, and the velocity that carries them.

use crate::{
    operator::{FaceLabel, Features, Known, Operator, PointTable, Selection},
    parallel::Ghosted,
    physics::{
        ConvectingVelocity, DIVERGENCE, EDDY_VISCOSITY, Equations, FaceKind, ScalarEquation, SubgridModel,
        TransportChange, UPWIND_SHARE, VELOCITY_CHANGE,
    },
    simd::{Real, aligned_zeros},
    solver::{problem::Discretization, system::DiscreteProblem},
    space::{Faces, Fields, Matrix3, MixedSpace, NodeRegions, vector_at},
};

/// Evaluates `$body` with the constant `$terms` bound to the stabilization that a [`ScalarEquation`] has.
macro_rules! with_scalar_terms {
    ($equation:expr, $terms:ident => $body:expr) => {
        if $equation.equations.stabilization == crate::physics::Stabilization::Gradient {
            const $terms: u32 = crate::physics::terms::GRADIENT_LPS;
            $body
        } else {
            const $terms: u32 = crate::physics::terms::STREAMLINE_LPS;
            $body
        }
    };
}
pub(super) use with_scalar_terms;

pub struct ScalarSystem {
    pub operator: Operator<f64>,
    pub tables: Tables,
    /// The faces that fluid may cross, with the volume that leaves at each point in unit time.
    pub permeable: Faces,
    pub outflow: Vec<f64>,
    /// For each of those faces: the fastest inflow, and the highest speed.
    pub(super) inflow: Vec<[f64; 2]>,
    /// For each scalar and owned patch: the share of upwinding that damps overshoots. It is empty until it is found.
    pub(super) damping: Vec<Vec<f64>>,
    pub regions: NodeRegions,
    pub region_volumes: Vec<f64>,
    /// The step of a steady solve whose result the tables belong to, if any. Its damping cannot be found again from the state.
    pub tabulated_step: Option<u64>,
    /// How many levels give a rate of change.
    pub rate_levels: usize,
    /// The scratch of products: their argument, its rate of change, and their result.
    pub input: Ghosted<f64>,
    pub rate: Ghosted<f64>,
    pub output: Ghosted<f64>,
}

/// At the quadrature points. Those that are not needed are empty.
pub struct Tables {
    /// The components of the convecting velocity, the eddy viscosity, and the divergence.
    pub of_flow: [PointTable<f64>; UPWIND_SHARE],
    /// For each scalar.
    pub upwind: Vec<PointTable<f64>>,
    velocity_change: [PointTable<f64>; UPWIND_SHARE],
}

/// The tags whose faces have a term.
pub(super) fn face_labels(fixed: &Discretization) -> Vec<Option<FaceLabel>> {
    let tags = 0..fixed.problem.conditions.len() as u32;
    tags.map(|tag| fixed.problem.has_transfer(tag).then_some(FaceKind::Open.label())).collect()
}

/// Sets the first `tables` to the velocity that carries scalars in a `flow`, to its eddy viscosity, and to its divergence.
pub(super) fn tabulate_flow<T: Real>(
    (operator, within): (&Operator<T>, Option<&Selection>),
    equations: Equations,
    known: Known<T>,
    flow: &Fields<T>,
    tables: &mut [PointTable<T>],
) {
    let mut tables = tables.iter_mut().map(|table| &mut table[..]);
    let tables = std::array::from_fn(|_| tables.next().unwrap_or_default());
    match equations.subgrid.model {
        SubgridModel::Lps => {
            operator.tabulate_within(within, ConvectingVelocity::<false>(equations), known, flow, tables)
        }
        _ => operator.tabulate_within(within, ConvectingVelocity::<true>(equations), known, flow, tables),
    }
}

/// Those of [`tabulate_flow`], for an `operator`.
pub(super) fn flow_table<T: Real>(
    operator: &Operator<T>,
    fixed: &Discretization,
    slot: usize,
) -> PointTable<T> {
    let is_needed = slot < fixed.space.dimension()
        || slot == EDDY_VISCOSITY && fixed.problem.subgrid.model != SubgridModel::Lps
        || slot == DIVERGENCE && fixed.problem.scalars.iter().any(|scalar| scalar.is_transient);
    if is_needed { operator.table() } else { aligned_zeros(0) }
}

impl Tables {
    /// What the form of the scalar with this `index` takes.
    pub fn known<'a>(&'a self, discrete: &'a DiscreteProblem, index: usize) -> Known<'a, f64> {
        let data = &discrete.data.scalars[index];
        let mut known = Known { coefficient: data.diffusivity.as_ref(), ..Default::default() };
        for (slot, table) in self.of_flow.iter().enumerate() {
            known.tabulated.in_cells[slot] = table;
        }
        (known.tabulated.in_cells[UPWIND_SHARE], known.tabulated.on_faces) =
            (&self.upwind[index], &data.transfer);
        known
    }
}

impl ScalarSystem {
    /// Collective. There is none for a problem without scalars.
    pub fn new(fixed: &Discretization) -> Option<Box<Self>> {
        let (problem, space) = (&fixed.problem, &fixed.space.velocity);
        problem.scalars.first()?;
        let operator = Operator::new(MixedSpace::scalar(space), fixed.instructions, Features::default())
            .with_faces(&face_labels(fixed), &|_, _| Matrix3::zeros());
        let tables = Tables {
            of_flow: std::array::from_fn(|slot| flow_table(&operator, fixed, slot)),
            upwind: vec![aligned_zeros(0); problem.scalars.len()],
            velocity_change: std::array::from_fn(|_| aligned_zeros(0)),
        };
        let is_permeable = |tag: u32| {
            problem.conditions[tag as usize].is_moving() || problem.conditions[tag as usize].is_open()
        };
        let (regions, [input, rate, output]) =
            (NodeRegions::new(space), [(); 3].map(|()| Ghosted::new(&space.halo, 1)));
        Some(Box::new(Self {
            operator,
            tables,
            permeable: Faces::owned(space, is_permeable),
            outflow: Vec::new(),
            inflow: Vec::new(),
            damping: vec![Vec::new(); problem.scalars.len()],
            region_volumes: regions.sums([&*fixed.node_volumes], |[volume]| volume),
            regions,
            tabulated_step: None,
            rate_levels: 1,
            input,
            rate,
            output,
        }))
    }

    /// The steady equation of the scalar with this `index`.
    pub fn equation(discrete: &DiscreteProblem, index: usize) -> ScalarEquation {
        let (diffusivity, scalar) =
            (discrete.data.scalars[index].mean_diffusivity, &discrete.fixed.problem.scalars[index]);
        ScalarEquation::new(discrete.data.equations, diffusivity, scalar.turbulent_prandtl)
    }

    /// Lets the flow in the discrete problem's input carry the scalars. Its ghosts must be up to date.
    pub fn convect(&mut self, discrete: &DiscreteProblem) {
        self.convect_within(None, discrete);
    }

    /// The same, with the tables set on the selected patches alone.
    pub(super) fn convect_within(&mut self, within: Option<&Selection>, discrete: &DiscreteProblem) {
        let DiscreteProblem { fixed, data, input: flow, .. } = discrete;
        tabulate_flow(
            (&fixed.operator, within),
            data.equations,
            data.known(),
            flow,
            &mut self.tables.of_flow,
        );
        self.cross_boundary(fixed, &flow.velocity);
    }

    /// Takes what a `velocity`, whose ghosts are up to date, carries through the boundary. The tables then belong to no step.
    pub(super) fn cross_boundary<T: Real>(&mut self, fixed: &Discretization, velocity: &Ghosted<T>) {
        self.outflow.clear();
        self.inflow.clear();
        for &face in &self.permeable.list {
            let mut peaks = [0.0_f64; 2];
            for point in self.permeable.points(face) {
                let velocity = point.value(|node| {
                    vector_at(velocity, fixed.space.velocity.cell_node(face.patch, face.cell, node))
                });
                self.outflow.push(velocity.dot(&point.normal) * point.area);
                peaks = [peaks[0].max(-velocity.dot(&point.normal)), peaks[1].max(velocity.norm())];
            }
            self.inflow.push(peaks);
        }
        self.tabulated_step = None;
    }

    /// Collective. Sets the output to the terms of an `equation` for the input. If it `has_rate`, they include that of change.
    pub fn apply(
        &mut self,
        discrete: &DiscreteProblem,
        index: usize,
        equation: ScalarEquation,
        has_rate: bool,
    ) {
        self.apply_within(None, discrete, index, equation, has_rate);
    }

    pub(super) fn apply_within(
        &mut self,
        within: Option<&Selection>,
        discrete: &DiscreteProblem,
        index: usize,
        equation: ScalarEquation,
        has_rate: bool,
    ) {
        if has_rate {
            self.rate.update();
        }
        let known = Known { source: has_rate.then_some(&self.rate), ..self.tables.known(discrete, index) };
        with_scalar_terms!(equation, TERMS => {
            self.operator.apply_within(within, crate::physics::Transport::<TERMS>(equation), known, &mut self.input, &mut self.output)
        });
    }

    /// Collective. Sets the `rows` to the residual of the scalar's equation for the input, whatever the boundary's values.
    pub fn residual(&mut self, discrete: &DiscreteProblem, index: usize, has_rate: bool, rows: &mut [f64]) {
        self.apply(discrete, index, Self::equation(discrete, index), has_rate);
        self.output.write_plus([1.0, -1.0], &discrete.data.scalars[index].load, rows);
    }

    /// Takes the discrete problem's input, whose ghosts are up to date, as a change of the flow.
    pub fn change_velocity(&mut self, discrete: &DiscreteProblem) {
        let DiscreteProblem { fixed, data, input: change, .. } = discrete;
        for table in
            self.tables.velocity_change[..fixed.space.dimension()].iter_mut().filter(|table| table.is_empty())
        {
            *table = self.operator.table();
        }
        let tables = self.tables.velocity_change.each_mut().map(|table| &mut table[..]);
        fixed.operator.tabulate(ConvectingVelocity::<false>(data.equations), data.known(), change, tables);
    }

    /// Collective. Sets the output to what that change adds to the terms of the input.
    pub fn apply_velocity_change(&mut self, discrete: &DiscreteProblem, index: usize) {
        let (mut known, equation) = (self.tables.known(discrete, index), Self::equation(discrete, index));
        for (axis, table) in self.tables.velocity_change[..3].iter().enumerate() {
            known.tabulated.in_cells[VELOCITY_CHANGE + axis] = table;
        }
        with_scalar_terms!(equation, TERMS => {
            self.operator.apply(TransportChange::<TERMS>(equation), known, &mut self.input, &mut self.output)
        });
    }
}
