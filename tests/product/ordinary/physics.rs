//! Draws what a flow has beyond a Newtonian fluid in a frame at rest: a temperature, its buoyancy, a species, a rotation and a viscosity law.

use super::domains::Domain;
use crate::{harness::formulas, random::Random};

pub struct Physics {
    pub viscosity: String,
    /// Further entries of `[flow]`, and a force that cancels the buoyancy of the temperature's level.
    pub flow: Vec<String>,
    pub force: Option<[f64; 3]>,
    pub tables: String,
    pub description: String,
}

/// The flow that they are added to.
pub struct Carrier<'a> {
    pub domain: &'a Domain,
    /// Each boundary that is not periodic, and its kind.
    pub sides: Vec<(&'a str, &'a str)>,
    pub speed: f64,
    pub reynolds: f64,
    pub step: f64,
}

impl Physics {
    pub fn none() -> Self {
        Self {
            viscosity: "nu".into(),
            flow: Vec::new(),
            force: None,
            tables: String::new(),
            description: String::new(),
        }
    }

    pub fn draw(random: &mut Random, carrier: &Carrier) -> Self {
        let (Carrier { domain, speed, reynolds, step, .. }, mut physics) = (carrier, Self::none());
        let mut traits = Vec::new();
        let (range, level) = (random.log_uniform(1e-3, 1e2), random.pick(&[0.0, 293.15]));
        let has_heat = random.chance(0.8);
        if has_heat {
            physics.tables = scalar(random, carrier, "heat", [level, range], &mut traits);
        }
        if has_heat && random.chance(0.6) {
            // From weak to the flow's own forces, for as long as a step follows the gravity waves.
            let size = (speed * speed * (1.0 + 10.0 / reynolds) / domain.height
                * random.log_uniform(0.03, 3.0))
            .min(
                0.1 * domain.height * (1.0 + 10.0 * speed * step / (reynolds * domain.height))
                    / (step * step),
            );
            let buoyancy = [0, 1, 2].map(|axis| {
                if axis < domain.dimension { random.uniform(-1.0, 1.0) * size / range } else { 0.0 }
            });
            physics.tables += &format!("buoyancy = {:?}\n", &buoyancy[..domain.dimension]);
            physics.force = Some(buoyancy.map(|part| -level * part));
            traits.push("buoyancy".into());
        }
        if random.chance(0.25) {
            physics.tables += &scalar(random, carrier, "species", [0.0, 1.0], &mut traits);
        }
        if random.chance(0.3) {
            let rate = (speed / domain.height * random.log_uniform(0.05, 5.0)).min(0.1 / step);
            let rotation = [(); 3].map(|()| rate * random.uniform(-1.0, 1.0));
            physics.flow.push(match domain.dimension {
                2 => format!("rotation = {:?}", rotation[2]),
                _ => format!("rotation = {}", formulas(rotation.map(|part| format!("{part:?}")))),
            });
            traits.push("rotation".into());
        }
        let law =
            random.pick(&["", "", "", "Carreau", "power law", "Arrhenius"][..5 + usize::from(has_heat)]);
        physics.viscosity = match law {
            "Carreau" => {
                format!("nu*(0.3 + 3*(1 + ({:.2}*shear_rate*H/U)^2)^-0.3)", random.log_uniform(0.3, 10.0))
            }
            "power law" => format!("nu*(shear_rate*H/U)^{:.2}", random.uniform(-0.5, 0.4)),
            "Arrhenius" => format!("nu*exp({:.2}*({level:?} - heat)/{range:?})", random.uniform(0.3, 1.5)),
            _ => "nu".into(),
        };
        traits.extend((!law.is_empty()).then(|| law.into()));
        physics.description = traits.iter().map(|name| format!(", {name}")).collect();
        physics
    }
}

/// Its table. It varies by about a `range` above its `level`.
fn scalar(
    random: &mut Random,
    carrier: &Carrier,
    name: &str,
    [level, range]: [f64; 2],
    traits: &mut Vec<String>,
) -> String {
    let (prandtl, is_damped) = (random.log_uniform(0.01, 100.0), random.chance(0.2));
    let (diffusivity, across) = (format!("nu/{prandtl:?}"), carrier.domain.coordinate(1));
    let mut lines =
        vec![format!("\n[scalars.{name}]\ndiffusivity = '{diffusivity}'\ndamp_overshoots = {is_damped}")];
    lines.push(format!("initial = '{level:?} + {range:?}*{}*sin(pi*{across})^2'", random.pick(&[0, 1])));
    let mut kinds = Vec::new();
    for &(side, flow) in &carrier.sides {
        let value = format!(
            "{level:?} + {range:?}*{:.2}*{}",
            random.uniform(0.0, 1.0),
            random.pick(&["1", "sin(2*t/T)"])
        );
        let kind = match (side, flow) {
            (_, "wall" | "slip") | ("ymax", _) => random.pick(&["insulated", "value", "flux", "transfer"]),
            ("xmin", _) => random.pick(&["value", "value", "value", "insulated"]),
            _ => "insulated",
        };
        let entry = match kind {
            "value" => format!("value = '{value}'"),
            "flux" => format!("flux = '{range:?}*min({diffusivity}/H, H/T)'"),
            "transfer" => format!(
                "transfer = '{:.2}*{diffusivity}/H', ambient = '{value}'",
                random.log_uniform(0.1, 100.0)
            ),
            _ => "flux = 0".into(),
        };
        lines.push(format!("boundary.{side} = {{ {entry} }}"));
        kinds.push(kind);
    }
    // Something must make it vary.
    if random.chance(0.3) || !kinds.contains(&"value") {
        lines.push(format!("source = '{range:?}*sin(pi*{across})^2/T'"));
        kinds.push("source");
    }
    traits.push(format!(
        "{name} at Pr {prandtl:.0e} ({}){}",
        kinds.join(" "),
        if is_damped { " damped" } else { "" }
    ));
    lines.join("\n") + "\n"
}
