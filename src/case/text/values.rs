//! Numbers and formulas of a case file, checked where they stand.

use super::{key::Key, source::Source};
use crate::{
    Result,
    case::scalar::Scalar,
    formula::{Formula, Names},
    mesh::Point,
    text::brief,
};

#[derive(Clone)]
pub struct Values<'a> {
    pub source: &'a Source,
    pub(super) names: Names,
    pub dimension: usize,
}

impl<'a> Values<'a> {
    /// With no names of the user's.
    pub(super) fn of(source: &'a Source) -> Self {
        Self { source, names: Names::default(), dimension: 0 }
    }

    /// With one more parameter.
    pub fn with(&self, name: &str, value: f64) -> Self {
        let mut names = self.names.clone();
        names.add_parameter(name, Formula::constant(value));
        Self { names, ..*self }
    }

    pub fn formula(&self, key: &Key, scalar: &Scalar) -> Result<Formula> {
        let formula = self.law(key, scalar)?;
        let Some(field) = formula.fields().next() else { return Ok(formula) };
        let why = format!(
            "this depends on `{}`, which only flow.viscosity may; use x, y, z, t and constants",
            self.names.fields[field]
        );
        Err(self.source.error(key, why))
    }

    /// A formula that may depend on the shear rate and on the scalars.
    pub fn law(&self, key: &Key, scalar: &Scalar) -> Result<Formula> {
        let mut formula = match scalar {
            Scalar::Number(value) => Formula::constant(*value),
            Scalar::Formula(text) => {
                Formula::parse(text, &self.names).map_err(|cause| self.source.error(key, cause))?
            }
        };
        if let Some(value) = formula.as_constant().filter(|value| !value.is_finite()) {
            return Err(self.source.error(key, format!("this is {value}; it must be a finite number")));
        }
        formula.origin = self.source.place(key);
        Ok(formula)
    }

    pub fn constant(&self, key: &Key, scalar: &Scalar) -> Result<f64> {
        self.formula(key, scalar)?
            .as_constant()
            .ok_or_else(|| self.source.error(key, "this must be a constant, with no x, y, z or t"))
    }

    /// A constant that passes `is_valid`, which `rule` puts in words.
    pub fn bounded(
        &self,
        key: &Key,
        scalar: &Scalar,
        rule: &str,
        is_valid: impl Fn(f64) -> bool,
    ) -> Result<f64> {
        let value = self.constant(key, scalar)?;
        if is_valid(value) {
            Ok(value)
        } else {
            Err(self.source.error(key, format!("this must be {rule}, not {}", brief(value))))
        }
    }

    pub fn positive(&self, key: &str, scalar: &Scalar) -> Result<f64> {
        self.bounded(&Key::of(key), scalar, "positive", |value| value > 0.0)
    }

    pub fn optional_positive(&self, key: &str, scalar: &Option<Scalar>) -> Result<Option<f64>> {
        scalar.as_ref().map(|scalar| self.positive(key, scalar)).transpose()
    }

    pub fn non_negative(&self, key: &str, scalar: &Scalar) -> Result<f64> {
        self.bounded(&Key::of(key), scalar, "zero or more", |value| value >= 0.0)
    }

    pub fn fraction(&self, key: &str, scalar: &Scalar) -> Result<f64> {
        self.bounded(&Key::of(key), scalar, "between 0 and 1", |value| 0.0 < value && value < 1.0)
    }

    /// One value for each dimension.
    pub fn each<T>(
        &self,
        key: &Key,
        scalars: &[Scalar],
        read: impl Fn(&Key, &Scalar) -> Result<T>,
    ) -> Result<Vec<T>> {
        if scalars.len() != self.dimension {
            let dimension = self.dimension;
            return Err(self.source.error(
                key,
                format!("the mesh is {dimension}D, so this needs {dimension} entries, not {}", scalars.len()),
            ));
        }
        scalars.iter().enumerate().map(|(index, scalar)| read(&key.at(index), scalar)).collect()
    }

    pub fn vector(&self, key: &Key, scalars: &[Scalar]) -> Result<Vec<Formula>> {
        self.each(key, scalars, |key, scalar| self.formula(key, scalar))
    }

    pub fn point(&self, key: &Key, scalars: &[Scalar]) -> Result<Point> {
        let coordinates = self.each(key, scalars, |key, scalar| self.constant(key, scalar))?;
        Ok(std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0)))
    }

    /// Of unit length.
    pub fn direction(&self, key: &Key, scalars: &[Scalar]) -> Result<crate::space::Vector> {
        let vector = crate::space::Vector::from(self.point(key, scalars)?);
        let unit = (vector / vector.amax()).normalize();
        if unit.norm() > 0.5 {
            Ok(unit)
        } else {
            Err(self.source.error(key, "this gives a direction, so it cannot be zero"))
        }
    }

    /// Fills in a missing vector, so that the case as it ran shows it.
    pub fn or_uniform<'v>(&self, vector: &'v mut Option<Vec<Scalar>>, value: f64) -> &'v [Scalar] {
        vector.get_or_insert_with(|| vec![value.into(); self.dimension])
    }
}
