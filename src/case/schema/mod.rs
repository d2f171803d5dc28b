//! The keys of a case file, and their defaults. `docs/case-file.md` explains each.

mod boundary;
mod common;
mod output;
mod scalars;

pub use boundary::*;
pub use common::{Name, Vector};
pub use output::*;
pub use scalars::*;

use super::scalar::Scalar;
use crate::{
    element::ProjectionSpace,
    mesh::SurfaceKind,
    physics::{SubgridModel, ViscousTerm, WeightRule},
    reference::CellShape,
    solver::{Approach, ConvectionForm, Coupling, Preconditioner, Scheme},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a case")]
pub struct File {
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub parameters: BTreeMap<String, Scalar>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub tables: BTreeMap<String, Table>,
    pub mesh: Mesh,
    pub flow: Flow,
    #[serde(default)]
    pub boundary: BTreeMap<String, Boundary>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub scalars: BTreeMap<String, TransportedScalar>,
    #[serde(default)]
    pub discretization: Discretization,
    #[serde(default)]
    pub turbulence: Turbulence,
    pub time: Option<Time>,
    pub control: Option<Control>,
    #[serde(default)]
    pub solver: Solver,
    #[serde(default)]
    pub checkpoint: Checkpoint,
    pub statistics: Option<Statistics>,
    #[serde(default)]
    pub output: Output,
    pub adapt: Option<Adapt>,
    pub exact: Option<Exact>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a CSV file's path in quotes, or a list of [argument, value] pairs")]
pub enum Table {
    File(String),
    Rows(Vec<[Scalar; 2]>),
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Mesh {
    pub r#box: Option<Box>,
    pub file: Option<String>,
    pub scale: Option<Scalar>,
    pub fluid: Option<Vec<Name>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub boundaries: BTreeMap<String, Scalar>,
    pub refine: Option<u8>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refine_where: Vec<Scalar>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub refine_near: BTreeMap<String, u8>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub curved: BTreeMap<String, SurfaceKind>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Box {
    pub min: Option<Vector>,
    pub max: Option<Vector>,
    pub cells: Vec<u64>,
    pub stretch: Option<Vector>,
    #[serde(default)]
    pub shape: CellShape,
    pub distortion: Option<Scalar>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Flow {
    pub viscosity: Scalar,
    pub density: Option<Scalar>,
    pub viscous_term: Option<ViscousTerm>,
    #[serde(default)]
    pub equations: Equations,
    pub convection: Option<Vector>,
    pub reaction: Option<Scalar>,
    pub force: Option<Vector>,
    pub rotation: Option<Rotation>,
    pub bulk_velocity: Option<Vector>,
    pub initial: Option<Initial>,
    pub perturbation: Option<Perturbation>,
    pub random_field: Option<RandomField>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Perturbation {
    pub amplitude: Scalar,
    pub wavelength: Option<Scalar>,
    #[serde(default)]
    pub seed: u32,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct RandomField {
    pub spectrum: Spectrum,
    pub settle: Option<Scalar>,
    #[serde(default)]
    pub seed: u32,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a formula of k in quotes, or a list of [wavenumber, energy] pairs")]
pub enum Spectrum {
    Formula(Scalar),
    Table(Vec<[Scalar; 2]>),
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, expecting = "a table")]
pub struct Turbulence {
    pub model: SubgridModel,
    pub constant: Option<Scalar>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a velocity in [brackets], or a checkpoint's path in quotes")]
pub enum Initial {
    Velocity(Vector),
    Checkpoint(String),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Equations {
    #[default]
    NavierStokes,
    Stokes,
    Oseen,
}

/// Most defaults depend on other keys, and are filled in only where they apply.
#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, expecting = "a table")]
pub struct Discretization {
    pub element: Element,
    pub degree: Option<usize>,
    pub pressure_degree: Option<usize>,
    pub stabilization: Option<Stabilization>,
    pub projection: Option<Projection>,
    pub projection_space: Option<ProjectionSpace>,
    pub enrichment: Option<Enrichment>,
    pub form: Option<Form>,
    pub faces: Option<Faces>,
    pub convection: Option<ConvectionForm>,
    pub weights: Weights,
    pub reference_speed: Option<Scalar>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Element {
    #[default]
    Lagrange,
    CrouzeixRaviart,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Stabilization {
    Lps,
    Supg,
    Cip,
    GlobalProjection,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Projection {
    TwoLevel,
    OneLevel,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Enrichment {
    #[serde(rename = "bubble-1")]
    Bubble1,
    #[serde(rename = "bubble-2")]
    Bubble2,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Form {
    Streamline,
    Gradient,
    CoarserMesh,
    LowerDegree,
    LeastSquares,
    LowRegularity,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Faces {
    All,
    Patch,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, expecting = "a table")]
pub struct Weights {
    pub rule: Option<WeightRule>,
    pub pressure: Option<Scalar>,
    pub streamline: Option<Scalar>,
    pub divergence: Option<Scalar>,
    pub gradient: Option<Scalar>,
    pub jump: Option<Scalar>,
    pub jump_power: Option<Scalar>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Time {
    pub end: Scalar,
    pub step: Option<Scalar>,
    pub cfl: Option<Scalar>,
    pub tolerance: Option<Scalar>,
    pub max_step: Option<Scalar>,
    #[serde(default)]
    pub scheme: Scheme,
    #[serde(default)]
    pub linearization: Linearization,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Linearization {
    #[default]
    LinearlyImplicit,
    Nonlinear,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Control {
    pub target: Vector,
    pub regularization: Scalar,
    pub region: Option<Scalar>,
    pub observation: Option<Scalar>,
    pub lower: Option<Vector>,
    pub upper: Option<Vector>,
    #[serde(default)]
    pub approach: Approach,
    pub tolerance: Option<Scalar>,
    pub max_iterations: Option<u32>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub boundary_cost: BTreeMap<String, Vector>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, expecting = "a table")]
pub struct Solver {
    pub tolerance: Option<Scalar>,
    pub max_iterations: u32,
    pub coupling: Coupling,
    pub preconditioner: Preconditioner,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            tolerance: None,
            max_iterations: 1000,
            coupling: Coupling::Automatic,
            preconditioner: Preconditioner::Automatic,
        }
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, expecting = "a table")]
pub struct Checkpoint {
    pub every: Option<Scalar>,
    pub wall_minutes: Scalar,
    pub keep: usize,
}

impl Default for Checkpoint {
    fn default() -> Self {
        Self { every: None, wall_minutes: 30.0.into(), keep: 3 }
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Exact {
    pub velocity: Option<Vector>,
    pub pressure: Option<Scalar>,
    pub control: Option<Vector>,
    pub adjoint: Option<Vector>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub scalars: BTreeMap<String, Scalar>,
    pub points: Option<usize>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, expecting = "a table")]
pub struct Adapt {
    pub cycles: u8,
    pub fraction: Scalar,
    pub goal: Option<Goal>,
    pub tolerance: Option<Scalar>,
    pub max_unknowns: Option<Scalar>,
}

impl Default for Adapt {
    fn default() -> Self {
        Self { cycles: 4, fraction: 0.7.into(), goal: None, tolerance: None, max_unknowns: None }
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table, as in { force = \"NAME\" } or { probe = \"NAME\", field = \"p\" }"
)]
pub struct Goal {
    pub force: Option<Name>,
    pub direction: Option<Vector>,
    pub probe: Option<String>,
    pub field: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected an angular velocity in [brackets], or in 2D a number")]
pub enum Rotation {
    AboutZ(Scalar),
    Vector(Vector),
}
