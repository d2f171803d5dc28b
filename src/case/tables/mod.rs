//! The checks and the defaults of each table of a case file.

pub mod adapt;
pub mod boundaries;
pub mod control;
mod discretization;
mod domain;
mod inlets;
mod outline;
mod places;
pub mod refinement;
mod reports;
pub mod scalars;
mod statistics;
pub mod turbulence;
pub mod weights;

pub use adapt::Adaptation;
pub use discretization::{ElementChoice, discretization};
pub use domain::{Limits, domain};
pub use inlets::inlets;
pub use outline::outline;
pub use reports::Reports;
pub use statistics::Averaging;
pub use weights::LoweredWeight;
