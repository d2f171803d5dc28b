//! How large a case is, before its mesh is built.

use crate::element::{Element, Family, PatchBasis};

/// Floating point, because a mistyped case can overflow any integer.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Size {
    pub unknowns: f64,
    /// The cells of the coarse mesh.
    pub roots: f64,
    /// The patches, if they are refined locally, and so must be listed.
    pub listed_patches: f64,
}

/// May refuse a mesh by its size. Only the first rank asks.
pub type Admit<'a> = &'a dyn Fn(Size) -> Result<(), String>;

/// The cells of a refined mesh, before any simplex is split at its centre.
pub enum Extent {
    /// The cubes along each axis, which simplices may fill.
    Box(Vec<f64>),
    Cells(f64),
}

impl Extent {
    /// Exact for a box with no periodic pairs. Of another mesh, it misses a share of the boundary's nodes.
    pub fn unknowns(&self, element: Element, pressure_degree: usize) -> f64 {
        element.dimension as f64 * self.nodes(element) + self.nodes(element.pressure(pressure_degree))
    }

    fn nodes(&self, element: Element) -> f64 {
        let (reference, degree) = (element.reference(), element.degree as f64);
        let (cells, lattice, outer_faces) = match self {
            Self::Box(counts) => {
                let cubes: f64 = counts.iter().product();
                let sides: f64 = counts.iter().map(|count| 2.0 * cubes / count).sum();
                let lattice: f64 = counts.iter().map(|count| count * degree + 1.0).product();
                (cubes / reference.volume(), lattice, sides / reference.facet().volume())
            }
            &Self::Cells(cells) => {
                (cells, cells * reference.volume() * degree.powi(element.dimension as i32), 0.0)
            }
        };
        match element.family {
            Family::Tensor => lattice,
            Family::CrouzeixRaviart => (cells * reference.face_count() as f64 + outer_faces) / 2.0,
            _ if element.degree == 0 => cells,
            // Bubbles, and the split at a simplex's centre, add nodes only inside a cell.
            _ => {
                let inner =
                    PatchBasis::new(element).nodes.len() - reference.lattice(element.degree as u32).len();
                lattice + cells * inner as f64
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_of_two_by_three_has_the_unknowns_that_one_can_count() {
        let pairs = [
            (Family::Tensor, 2, true, 1, 2 * 35 + 12),
            (Family::TensorBubble1, 1, false, 1, 3 * (12 + 6)),
            (Family::Simplex, 1, true, 1, 3 * (12 + 12)),
            (Family::Simplex, 2, true, 2, 3 * (35 + 12 * 4)),
            (Family::CrouzeixRaviart, 1, false, 0, 2 * 23 + 12),
        ];
        for (family, degree, is_divided, pressure_degree, count) in pairs {
            let element = Element::new(family, 2, degree, is_divided);
            assert_eq!(
                Extent::Box(vec![2.0, 3.0]).unknowns(element, pressure_degree),
                f64::from(count),
                "{element}"
            );
        }
    }
}
