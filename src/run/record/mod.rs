//! Writes a run's files as it goes.

mod averages;
mod conclusion;
mod costs;
mod recorder;
mod requests;
mod rows;
mod signals;
mod snapshots;
mod surface_table;
mod surfaces;

pub use averages::Averages;
pub use recorder::Recorder;
pub use requests::Requests;
