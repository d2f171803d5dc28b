//! The keys of `[output]` and `[statistics]`.

use super::common::{Name, Vector};
use crate::{
    case::scalar::Scalar,
    output::{Field, Precision},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, expecting = "a table")]
pub struct Output {
    pub fields_every: Option<Scalar>,
    pub fields: Option<Vec<FieldName>>,
    pub precision: Option<Precision>,
    pub surfaces: Option<Vec<Name>>,
    pub surfaces_every: Option<Scalar>,
    pub planes_every: Option<Scalar>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub planes: BTreeMap<String, Plane>,
    pub spectra_every: Option<Scalar>,
    pub spectra_at: Vec<Scalar>,
    pub compare: Vec<String>,
    pub forces: Vec<Name>,
    pub torque_center: Option<Vector>,
    pub reference: Option<Reference>,
    pub fluxes: Vec<Name>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub lines: BTreeMap<String, Line>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub probes: BTreeMap<String, Vector>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Line {
    pub from: Vector,
    pub to: Vector,
    pub points: Option<usize>,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, expecting = "a table")]
pub struct Statistics {
    pub start: Option<Scalar>,
    pub homogeneous: Option<Vec<Direction>>,
    pub axis: Option<AxisOfSymmetry>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub profiles: BTreeMap<String, Line>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected \"x\", \"y\" or \"z\", or a vector in [brackets]")]
pub enum Direction {
    Axis(Axis),
    Vector(Vector),
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, as in { point = [0, 0, 0], direction = \"z\" }")]
pub struct AxisOfSymmetry {
    pub point: Option<Vector>,
    pub direction: Option<Direction>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Axis {
    X,
    Y,
    Z,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, as in { speed = 1, area = 1 }")]
pub struct Reference {
    pub speed: Scalar,
    pub area: Scalar,
    pub length: Option<Scalar>,
    pub pressure: Option<Scalar>,
    pub drag: Option<Vector>,
    pub lift: Option<Vector>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, as in { point = [0, 0, 0.5], normal = \"z\" }")]
pub struct Plane {
    pub point: Vector,
    pub normal: Direction,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a field's name in quotes")]
pub enum FieldName {
    OfFlow(Field),
    Other(String),
}
