//! Properties of the spaces.

mod conforming;
mod hanging;
