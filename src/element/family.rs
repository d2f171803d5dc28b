//! The choices that make up an element.

use super::{PatchGrid, Quadrature};
use crate::reference::{CellShape, Reference};
use serde::{Deserialize, Serialize};

/// The functions on one cell. The enriched ones are those of Matthies, Skrzypacz and Tobiska (2007), with
/// b the lowest bubble of the cell.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    /// Q_r, on Gauss-Lobatto nodes.
    Tensor,
    /// Q_r + span(b x_i^(r-1)), with x from the cell's centre.
    #[serde(rename = "tensor-bubble-1")]
    TensorBubble1,
    /// Q_r + b Q_(r-1)
    #[serde(rename = "tensor-bubble-2")]
    TensorBubble2,
    /// P_r, on evenly spaced nodes. P_0 is discontinuous.
    Simplex,
    /// P_r + b P_(r-1)
    SimplexBubble,
    /// P_1, continuous only at the middles of the faces.
    CrouzeixRaviart,
}

/// What a fluctuation is the remainder of, for an element of degree r.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ProjectionSpace {
    /// Q_(r-1) on the reference patch.
    MappedQ,
    /// P_(r-1) on the reference patch.
    MappedP,
    /// P_(r-1) in x, y and z.
    UnmappedP,
}

/// Scalar functions on a patch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Element {
    pub family: Family,
    pub dimension: usize,
    pub degree: usize,
    /// Whether a patch is several cells: a tensor-product cell's 2^d children, or the d + 1 that meet in a simplex's centre.
    pub is_divided: bool,
    /// Of a curved cell's map. The pressure takes the velocity's.
    pub mapping_degree: usize,
    /// If the method projects on patches.
    pub projection: Option<ProjectionSpace>,
}

impl Element {
    /// With no projection.
    pub fn new(family: Family, dimension: usize, degree: usize, is_divided: bool) -> Self {
        Self { family, dimension, degree, is_divided, mapping_degree: degree, projection: None }
    }

    pub fn reference(self) -> Reference {
        let is_cube = matches!(self.family, Family::Tensor | Family::TensorBubble1 | Family::TensorBubble2);
        Reference {
            shape: if is_cube { CellShape::Cube } else { CellShape::Simplex },
            dimension: self.dimension,
        }
    }

    /// The continuous Lagrange element of a `degree` on the same cells.
    pub fn plain(self, degree: usize) -> Self {
        Self {
            family: if self.reference().is_simplex() { Family::Simplex } else { Family::Tensor },
            degree,
            ..self
        }
    }

    /// The pressure's element of a `degree`, beside this one for the velocity. It is always a subspace.
    pub fn pressure(self, degree: usize) -> Self {
        if degree == 0 { self.plain(0) } else { Self { degree, ..self } }
    }

    /// Whether its nodes form a [`Self::grid`], and its basis is a product of one for each axis.
    pub fn is_tensor(self) -> bool {
        self.family == Family::Tensor
    }

    /// Whether it projects on one cell that has no bubbles. The cell's inner nodes then keep the local inf-sup condition
    /// for a projection of degree r - 2, in place of r - 1.
    pub fn projects_on_one_cell(self) -> bool {
        self.is_tensor() && !self.is_divided && self.projection.is_some()
    }

    pub fn is_continuous(self) -> bool {
        self.degree > 0 && self.family != Family::CrouzeixRaviart
    }

    /// The nodes of a patch of tensor-product cells, less any bubbles'.
    pub fn grid(self) -> PatchGrid {
        PatchGrid { dimension: self.dimension, degree: self.degree, cells: 1 + usize::from(self.is_divided) }
    }

    /// In a patch.
    pub fn cell_count(self) -> usize {
        if self.is_divided { self.reference().corner_count() } else { 1 }
    }

    /// The Gauss points along an axis with which the weak form is integrated.
    pub fn gauss_count(self) -> usize {
        match self.family {
            Family::Tensor | Family::Simplex => self.degree + 1,
            Family::TensorBubble1 | Family::TensorBubble2 | Family::CrouzeixRaviart => self.degree + 2,
            Family::SimplexBubble => self.degree + self.dimension,
        }
    }

    pub fn quadrature(self) -> Quadrature {
        Quadrature::gauss(self.reference(), self.gauss_count())
    }
}

impl std::fmt::Display for Element {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let (letters, ending) = match self.family {
            Family::Tensor => ("Q", ""),
            Family::TensorBubble1 => ("Q", "+b1"),
            Family::TensorBubble2 => ("Q", "+b2"),
            Family::Simplex => ("P", ""),
            Family::SimplexBubble => ("P", "+b"),
            Family::CrouzeixRaviart => ("CR", ""),
        };
        write!(formatter, "{letters}{}{ending}", self.degree)
    }
}
