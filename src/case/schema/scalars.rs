//! `[scalars.NAME]`: a quantity that the flow carries.

use super::common::Vector;
use crate::case::scalar::Scalar;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table with a diffusivity")]
pub struct TransportedScalar {
    pub diffusivity: Scalar,
    pub initial: Option<Scalar>,
    pub source: Option<Scalar>,
    pub buoyancy: Option<Vector>,
    pub turbulent_prandtl: Option<Scalar>,
    #[serde(default)]
    pub damp_overshoots: bool,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub boundary: BTreeMap<String, ScalarBoundary>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "{ value = ... }, { flux = ... } or { transfer = ..., ambient = ... }"
)]
pub struct ScalarBoundary {
    pub value: Option<Scalar>,
    pub flux: Option<Scalar>,
    pub transfer: Option<Scalar>,
    pub ambient: Option<Scalar>,
}
