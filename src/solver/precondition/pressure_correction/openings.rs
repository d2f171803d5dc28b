//! The pressure's equation on the nodes of open faces.
//!
//! A pressure there pushes on the face itself, so its row is far stiffer than the Laplacian's, and is nearly
//! apart from the rows inside. What remains is a problem on the surface, which matters where cells are flat.

use crate::{
    Result,
    parallel::Ghosted,
    petsc::{AssembledSolver, Factorization, Index, Matrix},
    physics::{Poisson, pressure_weight},
    solver::precondition::low_order::Stencil,
    space::FlowSpace,
};

/// The stiffness of a node on the face, in multiples of the conductance to its inner neighbour. In one dimension it is
/// from 1.7 to 2.2 for equal orders. A Taylor-Hood pair has a finer velocity, and 3.3 to 7.
const STIFFNESS: [f64; 2] = [2.0, 5.0];
/// On simplices a node stands alone, with this multiple of the Laplacian's diagonal.
const SIMPLEX_STIFFNESS: f64 = 2.0;

pub struct Openings {
    /// Owned, in ascending order.
    nodes: Vec<u32>,
    first_row: Index,
    /// For each node's edges: the neighbour's row, unless it lies inside; the conductance; and the length. Simplices have none.
    edges: Vec<Vec<(Option<Index>, f64, f64)>>,
    /// Takes a row to units of the node spacing.
    row_scale: f64,
    solver: Option<AssembledSolver>,
}

impl Openings {
    /// Collective. Nothing, if no rank has any open `nodes`.
    pub fn new(space: &FlowSpace, nodes: Vec<u32>, unit: f64) -> Option<Self> {
        let (world, pressure) = (space.world(), &space.pressure);
        world.any(!nodes.is_empty()).then_some(())?;
        let (stencil, first_row) =
            (pressure.element.is_tensor().then(|| Stencil::new(pressure)), world.offset(nodes.len() as u64));
        let mut rows = Ghosted::<f64>::new(&pressure.wide_halo, 1);
        rows.owned_mut(0).fill(-1.0);
        nodes.iter().zip(first_row..).for_each(|(&node, row)| rows.owned_mut(0)[node as usize] = row as f64);
        rows.update();
        let stiffness = STIFFNESS[usize::from(!space.is_equal_order())];
        let edges = |&node: &u32| {
            let described = stencil.iter().flat_map(|stencil| stencil.edges(node as usize)).map(|edge| {
                let row = Some(rows.local(0)[edge.to as usize] as Index).filter(|&row| row >= 0);
                let factor = if row.is_some() { 1.0 } else { stiffness };
                (row, factor * edge.conductance(), edge.area().norm() / edge.conductance())
            });
            described.collect()
        };
        Some(Self {
            edges: nodes.iter().map(edges).collect(),
            nodes,
            first_row: first_row as Index,
            row_scale: 1.0 / pressure.area_of(unit),
            solver: None,
        })
    }

    /// Collective. The `diagonal` is the form's, in units of the node spacing.
    pub fn tune(&mut self, form: &Poisson, diagonal: &[f32]) -> Result<()> {
        self.solver = None;
        let own = self.first_row..self.first_row + self.nodes.len() as Index;
        let lengths = |is_own: bool| -> Vec<Index> {
            let count = |edges: &Vec<(Option<Index>, f64, f64)>| {
                edges.iter().filter_map(|edge| edge.0).filter(|row| own.contains(row) == is_own).count()
            };
            self.edges.iter().map(|edges| (usize::from(is_own) + count(edges)) as Index).collect()
        };
        let mut matrix = Matrix::new(&lengths(true), &lengths(false))?;
        for ((row, edges), &node) in own.clone().zip(&self.edges).zip(&self.nodes) {
            if edges.is_empty() {
                matrix.add(&[row], &[row], &[SIMPLEX_STIFFNESS * f64::from(diagonal[node as usize])])?;
            }
            for &(column, conductance, length) in edges {
                let entry = self.row_scale
                    * conductance
                    * (form.diffusion + pressure_weight(&form.equations, length) / 2.0);
                matrix.add(&[row], &[row], &[entry])?;
                column.map_or(Ok(()), |column| matrix.add(&[row], &[column], &[-entry]))?;
            }
        }
        matrix.finish()?;
        self.solver = Some(AssembledSolver::new(&matrix, Factorization::Elliptic(2), c"pressure_open_")?);
        Ok(())
    }

    /// Collective. Tells `set` each open node's potential, for the `defect` at each.
    pub fn solve(&mut self, defect: impl Fn(usize) -> f32, mut set: impl FnMut(usize, f32)) -> Result<()> {
        let nodes = self.nodes.iter().map(|&node| node as usize);
        let solver = self.solver.as_mut().expect("the openings are tuned first");
        solver
            .solve(|rhs| {
                rhs.iter_mut().zip(nodes.clone()).for_each(|(row, node)| *row = defect(node).into())
            })?
            .read(|solution| nodes.zip(solution).for_each(|(node, &value)| set(node, value as f32)))
    }
}
