//! The shape of the fluid: a duct of height H, as a map from the unit cube and as formulas of place.

use crate::{
    grid::Point,
    random::{Random, UNTURNED},
};
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Straight,
    /// The ends lean by this many heights.
    Slanted(f64),
    /// An arc of this angle, with `ymin` outside.
    Bend(f64),
    /// `ymin` rises smoothly by this share of the height.
    Throat(f64),
    /// A block stands on `ymin`.
    Rib,
}

pub struct Domain {
    pub dimension: usize,
    pub shape: Shape,
    pub height: f64,
    /// Length, height and width, in heights.
    pub extent: Point,
    /// Whether the grid lines across the duct lean, so that its two sides have different meshes.
    is_skewed: bool,
    origin: Point,
    axes: [Point; 3],
}

impl Domain {
    pub fn draw(random: &mut Random, dimension: usize, shape: Shape, extent: Point, may_turn: bool) -> Self {
        let height = random.log_uniform(1e-7, 1e4);
        let distance = if random.chance(0.4) { height * random.log_uniform(1.0, 1e3) } else { 0.0 };
        let origin =
            [0, 1, 2].map(|axis| if axis < dimension { distance * random.uniform(-1.0, 1.0) } else { 0.0 });
        let axes = if may_turn && random.chance(0.6) { random.rotation(dimension) } else { UNTURNED };
        Self { dimension, shape, height, extent, is_skewed: false, origin, axes }
    }

    pub fn skewed(self, is_skewed: bool) -> Self {
        Self { is_skewed, ..self }
    }

    pub fn is_turned(&self) -> bool {
        self.axes != UNTURNED
    }

    pub fn is_bent(&self) -> bool {
        matches!(self.shape, Shape::Bend(_))
    }

    /// Whether a translation maps the two sides across this axis onto each other.
    pub fn may_be_periodic(&self, axis: usize) -> bool {
        [!self.is_bent(), self.shape == Shape::Straight && !self.is_skewed, true][axis]
    }

    /// The narrowest cross-section, as a share of the inlet's.
    pub fn narrowest(&self) -> f64 {
        match self.shape {
            Shape::Throat(rise) => 1.0 - rise,
            Shape::Rib => 0.5,
            _ => 1.0,
        }
    }

    pub fn place(&self, [along, across, span]: Point) -> Point {
        let [length, _, width] = self.extent;
        let [x, y] = match self.shape {
            Shape::Straight | Shape::Rib => [length * along, across],
            Shape::Slanted(lean) => [length * along + lean * across, across],
            Shape::Throat(rise) => {
                [length * along, across + (1.0 - across) * rise * (PI * along).sin().powi(2)]
            }
            Shape::Bend(angle) => {
                let radius = length / angle + 0.5 - across;
                [radius * (angle * along).sin(), -radius * (angle * along).cos()]
            }
        };
        let offset = self.turn([x, y, width * span]);
        [0, 1, 2].map(|axis| self.origin[axis] + self.height * offset[axis])
    }

    /// A vector of the duct's frame, in the mesh's.
    pub fn turn(&self, vector: Point) -> Point {
        [0, 1, 2].map(|axis| (0..self.dimension).map(|own| vector[own] * self.axes[own][axis]).sum())
    }

    /// The formula of `vector` times the offset from the duct's origin.
    pub fn offset_times(&self, vector: Point) -> String {
        let terms = (0..self.dimension)
            .filter(|&axis| vector[axis] != 0.0)
            .map(|axis| format!("{:?}*({} - {:?})", vector[axis], ["x", "y", "z"][axis], self.origin[axis]));
        format!("({})", terms.collect::<Vec<_>>().join(" + "))
    }

    /// In heights, along an axis of the duct's frame.
    fn local(&self, axis: usize) -> String {
        format!("({}/H)", self.offset_times(self.axes[axis]))
    }

    /// The formula that inverts [`Self::place`]. Along the duct it neglects a slant.
    pub fn coordinate(&self, axis: usize) -> String {
        let ([x, y], length) = ([0, 1].map(|axis| self.local(axis)), self.extent[0]);
        match (axis, self.shape) {
            (0, Shape::Bend(angle)) => format!("(atan2({x}, -{y})/{angle:?})"),
            (1, Shape::Bend(angle)) => format!("({:?} - hypot({x}, {y}))", length / angle + 0.5),
            (1, Shape::Throat(rise)) => format!("(1 - (1 - {y})/(1 - {rise:?}*sin(pi*{x}/{length:?})^2))"),
            _ => format!("({}/{:?})", self.local(axis), self.extent[axis]),
        }
    }

    /// The components of the vector that has these formulas along the duct and across it.
    pub fn vector(&self, along: &str, across: &str) -> Vec<String> {
        let [first, second] = if self.is_bent() {
            let [x, y] = [0, 1].map(|axis| self.local(axis));
            [
                format!("(-({along})*{y} - ({across})*{x})/hypot({x}, {y})"),
                format!("(({along})*{x} - ({across})*{y})/hypot({x}, {y})"),
            ]
        } else {
            [along.into(), across.into()]
        };
        let component = |axis: usize| {
            let terms = [&first, &second].into_iter().zip(self.axes);
            let terms = terms.filter(|(size, direction)| *size != "0" && direction[axis] != 0.0);
            let terms = terms.map(|(size, direction)| format!("{:?}*({size})", direction[axis]));
            terms.reduce(|sum, term| format!("{sum} + {term}")).unwrap_or("0".into())
        };
        (0..self.dimension).map(component).collect()
    }

    /// The vector of this size that is normal to the ends, and points downstream.
    pub fn normal_to_ends(&self, size: &str) -> Vec<String> {
        let Shape::Slanted(lean) = self.shape else { return self.vector(size, "0") };
        let [along, across] = [1.0, -lean].map(|part| format!("{:?}*({size})", part / lean.hypot(1.0)));
        self.vector(&along, &across)
    }
}
