//! A control problem's formulas, at the quadrature points.

use crate::{
    Error, Result,
    formula::Formula,
    mesh::{Point, describe_point},
    operator::Points,
    parallel::Ghosted,
    solver::problem::{Control, Discretization, evaluate},
    space::{Faces, Space, Vector},
    text::brief,
};

pub struct Sampled {
    pub points: Points,
    pub target: Vec<Vector>,
    /// For each cell.
    pub is_controlled: Vec<bool>,
    pub is_observed: Vec<bool>,
    /// Both are zero where the control does not act.
    pub bounds: [Vec<Vector>; 2],
    /// The boundary's cost, for each unknown of a vector.
    pub boundary_cost: Vec<f64>,
}

/// Collective. A component with no formula is `otherwise`.
fn sample(
    space: &Space,
    formulas: &[Option<Formula>],
    otherwise: f64,
    points: &[Point],
) -> Result<Vec<Vector>> {
    let (mut vectors, mut values) = (vec![Vector::zeros(); points.len()], vec![0.0; points.len()]);
    for (axis, formula) in formulas.iter().enumerate() {
        values.fill(otherwise);
        space.world().agree(
            formula
                .iter()
                .try_for_each(|formula| evaluate(formula, points, space.dimension(), 0.0, &mut values)),
        )?;
        vectors.iter_mut().zip(&values).for_each(|(vector, &value)| vector[axis] = value);
    }
    Ok(vectors)
}

fn given(formulas: &[Formula]) -> Vec<Option<Formula>> {
    formulas.iter().cloned().map(Some).collect()
}

/// Collective.
fn cells_within(space: &Space, region: &Option<Formula>) -> Result<Vec<bool>> {
    let (mut centers, mut center) = (Vec::new(), Vec::new());
    for (patch, cell) in space.owned_cells() {
        space.cell_points(patch, cell, &[space.element.reference().center()], &mut center);
        centers.extend(&center);
    }
    let inside: Vec<bool> = sample(space, std::slice::from_ref(region), 1.0, &centers)?
        .iter()
        .map(|value| value.x != 0.0)
        .collect();
    match region {
        Some(formula) if !space.world().any(inside.contains(&true)) => Err(Error::Input(format!(
            "{}: the region is empty, because the formula holds at the centre of no cell. Widen it, or refine the mesh.",
            formula.origin
        ))),
        _ => Ok(inside),
    }
}

/// Collective. Refuses a control problem with empty regions, crossed bounds or values that are not finite.
pub fn check_control(fixed: &Discretization) -> Result<()> {
    fixed.problem.control.iter().try_for_each(|control| Sampled::new(control, fixed).map(drop))
}

impl Sampled {
    /// Collective.
    pub fn new(control: &Control, fixed: &Discretization) -> Result<Self> {
        let (space, points) = (&fixed.space.velocity, Points::new(&fixed.space.velocity));
        let is_controlled = cells_within(space, &control.region)?;
        let mut bounds = control.bounds_at(space, &points.positions)?;
        for point in (0..points.measures.len()).filter(|point| !is_controlled[point / points.per_cell]) {
            bounds.iter_mut().for_each(|bound| bound[point] = Vector::zeros());
        }
        let mut crossed = (0..points.measures.len())
            .flat_map(|point| (0..space.dimension()).map(move |axis| (point, axis)));
        let fault = crossed.find(|&(point, axis)| bounds[0][point][axis] > bounds[1][point][axis]).map(|(point, axis)| {
            Error::Input(format!(
                "{}: the bounds cross: at {} the lower one, {}, exceeds the upper one, {}. Keep lower at or below upper.",
                control.lower[axis].as_ref().map_or("", |formula| &formula.origin),
                describe_point(points.positions[point], space.dimension()),
                brief(bounds[0][point][axis]),
                brief(bounds[1][point][axis])
            ))
        });
        space.world().agree(fault.map_or(Ok(()), Err))?;
        Ok(Self {
            target: sample(space, &given(&control.target), 0.0, &points.positions)?,
            is_observed: cells_within(space, &control.observation)?,
            boundary_cost: boundary_cost(control, fixed)?,
            points,
            is_controlled,
            bounds,
        })
    }

    /// The nearest control within the bounds.
    pub fn clip(&self, point: usize, value: Vector) -> Vector {
        value.sup(&self.bounds[0][point]).inf(&self.bounds[1][point])
    }
}

impl Control {
    /// Collective.
    pub fn bounds_at(&self, space: &Space, points: &[Point]) -> Result<[Vec<Vector>; 2]> {
        Ok([
            sample(space, &self.lower, f64::NEG_INFINITY, points)?,
            sample(space, &self.upper, f64::INFINITY, points)?,
        ])
    }
}

/// Collective.
fn boundary_cost(control: &Control, fixed: &Discretization) -> Result<Vec<f64>> {
    let space = &fixed.space.velocity;
    let (mut load, mut vector) =
        (Ghosted::<f64>::new(&space.halo, space.dimension()), vec![0.0; fixed.space.length()]);
    for (tags, formulas) in &control.boundary_cost {
        let faces = Faces::owned(space, |tag| tags.contains(&tag));
        let positions: Vec<Point> =
            faces.list.iter().flat_map(|&face| faces.points(face)).map(|point| point.position).collect();
        let mut densities = sample(space, &given(formulas), 0.0, &positions)?.into_iter();
        faces.add_load(space, &mut load, |_, _| densities.next().expect("each point has one"));
    }
    load.accumulate();
    load.write(&mut vector);
    Ok(vector)
}
