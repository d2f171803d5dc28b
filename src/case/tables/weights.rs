//! `discretization.weights`: the rule, its constants, and their defaults.

use super::discretization::ElementChoice;
use crate::{
    Result,
    case::{
        scalar::Scalar,
        schema::{self, Stabilization as Choice},
        text::{Key, Values},
    },
    element::Family,
    physics::{Constants, Stabilization, WeightRule},
};

const MAX_JUMP_POWER: f64 = 4.0;

/// The default of the streamline weight up to degree 2. Older checkpoints have it at any degree.
const STREAMLINE: f64 = 0.05;

/// Whether that default falls with the degree, which resolves more of the modes that the term damps. Less on the pressure
/// would suit free turbulence too, but spoils the flow along walls.
fn falls_with_degree(rule: WeightRule, method: &ElementChoice, is_steady: bool) -> bool {
    (rule, method.stabilization) == (WeightRule::Standard, Stabilization::Streamline)
        && method.element.family == Family::Tensor
        && method.element.degree > 2
        && method.is_equal_order()
        && !is_steady
}

/// Whether a case leaves its streamline weight to a default that has been lowered.
pub struct LoweredWeight(bool);

impl LoweredWeight {
    pub fn new(is_given: bool, rule: WeightRule, method: &ElementChoice, is_steady: bool) -> Self {
        Self(!is_given && falls_with_degree(rule, method, is_steady))
    }

    /// Gives a resumed run's `constants`, and the text of its `case`, the former default if the `earlier` text has it.
    pub fn keep_former(&self, earlier: &str, case: &mut String, constants: &mut Constants) {
        let [earlier, mut now] = [earlier, case].map(|text| text.parse::<toml::Table>().unwrap_or_default());
        let before = earlier.get("discretization").and_then(|table| table.get("weights")?.get("streamline"));
        if self.0 && before.and_then(toml::Value::as_float) == Some(STREAMLINE) {
            now["discretization"]["weights"]["streamline"] = STREAMLINE.into();
            (constants.streamline, *case) = (STREAMLINE, now.to_string());
        }
    }
}

/// Every default. The pressure's is for a pair that needs one.
#[rustfmt::skip]
fn defaults(rule: WeightRule, method: &ElementChoice, is_steady: bool) -> Constants {
    use {Stabilization::*, WeightRule::*};
    let of_degree = match method.element.degree {
        _ if !falls_with_degree(rule, method, is_steady) => STREAMLINE,
        3 => 0.022,
        4 => 0.0125,
        _ => 0.008,
    };
    let [pressure, streamline, divergence, gradient] = match (rule, method.stabilization) {
        (BraackLube, _) if method.is_equal_order() => [0.0178, 0.0562, 1.0,    0.0562],
        (BraackLube, _)                            => [0.0178, 0.0562, 0.5623, 0.0562],
        (BraackBurman | BraackTews, _)             => [0.2,    0.2,    0.2,    0.2],
        (_, Nonconforming)                         => [0.0,    1.0,    0.0,    0.0],
        (_, Supg)                                  => [0.5,    0.5,    0.5,    0.0],
        (_, LeastSquares)                          => [0.0,    0.25,   0.05,   0.0],
        (_, InteriorPenalty | PatchPenalty)        => [0.1,    0.05,   0.05,   0.0],
        // Less on the pressure would cost a steady solve iterations, and gain it no accuracy.
        _ if is_steady                             => [0.25,   0.05,   0.05,   0.05],
        // More would damp turbulence.
        _                                          => [0.05,   of_degree, 0.05, 0.05],
    };
    Constants { pressure, streamline, divergence, gradient, jump: 1.0, jump_power: -1.0 }
}

/// The keys of the constants that a method's terms have.
fn used_by(method: &ElementChoice) -> &'static [&'static str] {
    use Stabilization::*;
    match method.stabilization {
        _ if method.choice == Choice::None => &[],
        Streamline | Supg | InteriorPenalty | PatchPenalty | GlobalProjection => {
            &["pressure", "streamline", "divergence"]
        }
        Gradient | CoarserMesh | LowerDegree => &["pressure", "gradient"],
        LowRegularity => &["pressure", "gradient", "divergence"],
        LeastSquares => &["streamline", "divergence"],
        Nonconforming => &["streamline", "jump", "jump_power"],
    }
}

fn key(name: &str) -> Key {
    Key::of("discretization.weights").at(name)
}

pub fn rule(values: &Values, given: &mut schema::Weights, method: &ElementChoice) -> Result<WeightRule> {
    let is_nonconforming = method.stabilization.is_nonconforming();
    let refuse = |why: &str| Err(values.source.error(&key("rule"), why));
    match given.rule.unwrap_or_default() {
        WeightRule::Bubble if !is_nonconforming => {
            refuse("this rule is for element = \"crouzeix-raviart\"; choose another, or remove this key")
        }
        WeightRule::BraackLube | WeightRule::BraackBurman | WeightRule::BraackTews
            if is_nonconforming || !matches!(method.choice, Choice::Lps | Choice::Supg) =>
        {
            refuse(
                "this rule is for LPS and SUPG on Lagrange elements; choose \"standard\", or remove this key",
            )
        }
        _ if method.choice == Choice::None => Ok(WeightRule::Standard),
        rule => Ok(*given.rule.insert(rule)),
    }
}

/// A constant that the method has no term for is zero, whatever the case says.
pub fn constants(
    values: &Values,
    given: &mut schema::Weights,
    method: &ElementChoice,
    rule: WeightRule,
    is_steady: bool,
) -> Result<Constants> {
    for (name, scalar) in [("jump", &given.jump), ("jump_power", &given.jump_power)] {
        if scalar.is_some() && !method.stabilization.is_nonconforming() {
            let why = "only the velocity of element = \"crouzeix-raviart\" has jumps; remove this key";
            return Err(values.source.error(&key(name), why));
        }
    }
    let read = |name: &str, scalar: &mut Option<Scalar>, usual: f64| -> Result<f64> {
        let is_used = used_by(method).contains(&name);
        if is_used && scalar.is_none() {
            *scalar = Some(usual.into());
        }
        let value = match scalar.as_ref() {
            None => 0.0,
            Some(scalar) if name == "jump_power" => {
                let range = format!("from -{MAX_JUMP_POWER} to {MAX_JUMP_POWER}");
                values.bounded(&key(name), scalar, &range, |power| power.abs() <= MAX_JUMP_POWER)?
            }
            Some(scalar) => values.non_negative(&key(name).to_string(), scalar)?,
        };
        Ok(if is_used { value } else { 0.0 })
    };
    let (usual, instability) = (defaults(rule, method, is_steady), instability(method));
    let mut constants = Constants {
        pressure: read("pressure", &mut given.pressure, instability.map_or(0.0, |_| usual.pressure))?,
        streamline: read("streamline", &mut given.streamline, usual.streamline)?,
        divergence: read("divergence", &mut given.divergence, usual.divergence)?,
        gradient: read("gradient", &mut given.gradient, usual.gradient)?,
        jump: read("jump", &mut given.jump, usual.jump)?,
        jump_power: read("jump_power", &mut given.jump_power, usual.jump_power)?,
    };
    // The residual holds the pressure's gradient, so one weight serves both.
    let is_shared = method.stabilization == Stabilization::LeastSquares;
    if is_shared {
        constants.pressure = constants.streamline;
    }
    match instability {
        Some(cause) if constants.pressure == 0.0 => Err(values.source.error(
            &key(if is_shared { "streamline" } else { "pressure" }),
            format!(
                "this must be positive, because the pressure is unstable without it {cause}; raise \
                it, or remove this key"
            ),
        )),
        _ => Ok(constants),
    }
}

/// Why the pair's pressure needs a weight, if it does.
fn instability(method: &ElementChoice) -> Option<&'static str> {
    let enriched = method.is_enriched().then_some("when it has the bubbles of one-level LPS");
    method.is_equal_order().then_some("when it has the velocity's degree").or(enriched)
}
