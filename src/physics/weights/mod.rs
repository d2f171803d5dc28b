//! The weights of the stabilization.

mod bubble;
mod nodal_speed;
mod rules;

pub use nodal_speed::{measure_speed, nodal_square_speed};
pub use rules::{PressureWeight, Weights, crossing_time, pressure_weight};
