//! Checks that a file's cells fit together, and makes a domain of them.

mod aligned;
mod connect;
mod cracks;
mod tangles;
