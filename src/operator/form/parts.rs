//! The parts of a form's fields that it reads or tests, as bits of a set. Each field has three bits.

pub const VALUE: u8 = 1;
pub const GRADIENT: u8 = 2;
/// Within the cell. It needs [`super::Features::has_laplacians`].
pub const LAPLACIAN: u8 = 4;

/// The set that holds these `parts` of one `field`.
pub const fn of_field(field: usize, parts: u8) -> u8 {
    parts << (3 * field)
}

/// The parts of one `field` in a `set`.
#[inline(always)]
pub const fn in_field(set: u8, field: usize) -> u8 {
    (set >> (3 * field)) & (VALUE | GRADIENT | LAPLACIAN)
}
