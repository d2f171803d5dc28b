//! Properties of the terms at a point, and of the forms as the operator applies them.

mod default_method;
mod oracle;
mod other_methods;
mod pointwise;
