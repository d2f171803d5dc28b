//! A number or a formula, as a case file has it.

use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, schemars::JsonSchema)]
#[serde(untagged)]
pub enum Scalar {
    Number(f64),
    Formula(String),
}

impl Scalar {
    /// The word that leaves a component of a vector open.
    pub fn is_free(&self) -> bool {
        matches!(self, Self::Formula(word) if word.trim() == "free")
    }
}

impl From<f64> for Scalar {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::Float(value) => Ok(Self::Number(value)),
            toml::Value::Integer(value) => Ok(Self::Number(value as f64)),
            toml::Value::String(text) => Ok(Self::Formula(text)),
            other => Err(serde::de::Error::custom(format!(
                "expected a number, or a formula in quotes, but found: {}",
                other.type_str()
            ))),
        }
    }
}
