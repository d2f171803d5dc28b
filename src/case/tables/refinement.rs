//! The keys of `[mesh]` that refine it locally.

use super::{boundaries, discretization::ElementChoice, domain::Limits};
use crate::{
    Result,
    case::{
        scalar::Scalar,
        schema,
        size::{Extent, Size},
        text::{Key, Values},
    },
    mesh::{Cell, Domain, Tree, describe_point},
};

/// Why a method cannot work on a locally refined mesh, if it cannot.
pub fn obstacle(discretization: &ElementChoice) -> Option<&'static str> {
    if discretization.element.reference().is_simplex() {
        Some(
            "only quadrilaterals and hexahedra can be refined locally; grade the mesh in Gmsh, or remove this key",
        )
    } else if discretization.stabilization.features().interior_faces.is_some() {
        Some(
            "interior penalty has no terms for a face between cells of two sizes; choose stabilization = \"lps\", or remove this key",
        )
    } else if discretization.element.projects_on_one_cell() {
        Some(
            "local refinement needs patches that are two cells wide; set mesh.refine = 1, or remove this key",
        )
    } else if !discretization.element.is_divided {
        Some(
            "local refinement needs patches that are two cells wide, and this method works on single cells; choose \
             two-level LPS, or remove this key",
        )
    } else {
        None
    }
}

/// The periodic pairs must be joined. Refinements beyond the case's own split every patch of its pattern.
pub fn refine(values: &Values, mesh: &schema::Mesh, limits: &Limits, domain: &mut Domain) -> Result<()> {
    let [by_formula, by_boundary] = ["mesh.refine_where", "mesh.refine_near"].map(Key::of);
    let near = mesh.refine_near.iter().map(|(name, &levels)| {
        let key = by_boundary.at(name);
        Ok((boundaries::find(values, domain, &key, name)?, levels, key))
    });
    let near = near.collect::<Result<Vec<_>>>()?;
    let deepest = near.iter().filter(|(_, levels, _)| *levels > 0).max_by_key(|(_, levels, _)| *levels);
    let Some(key) = mesh.refine_where.first().map(|_| &by_formula).or(deepest.map(|(.., key)| key)) else {
        return Ok(());
    };
    if let Some(why) = obstacle(&limits.discretization) {
        return Err(values.source.error(key, why));
    }
    let mut pattern = Pattern { values, limits, domain: domain.unrefined(limits.finer) };
    pattern.admit(key, pattern.domain.patch_count())?;
    for (index, formula) in mesh.refine_where.iter().enumerate() {
        let key = by_formula.at(index);
        pattern.split(&key, pattern.marked_by(&key, formula)?)?;
    }
    if let Some((_, most, key)) = deepest {
        pattern.check_depth(key, pattern.domain.tree.depth().saturating_add(*most))?;
        for round in 0..*most {
            let wanted = near.iter().filter(|(_, levels, _)| *levels > round);
            let tags: Vec<u32> =
                wanted.flat_map(|(boundary, ..)| domain.boundaries[*boundary].tags.clone()).collect();
            pattern.split(key, pattern.domain.patches_at(&tags))?;
        }
    }
    domain.tree = pattern.domain.tree.deepened(limits.finer);
    Ok(())
}

/// The mesh that the case itself asks for, as it grows.
struct Pattern<'a> {
    values: &'a Values<'a>,
    limits: &'a Limits<'a>,
    domain: Domain,
}

impl Pattern<'_> {
    /// The patches with a cell at whose centre the formula is not zero.
    fn marked_by(&self, key: &Key, formula: &Scalar) -> Result<Vec<Cell>> {
        let (formula, source) = (self.values.formula(key, formula)?, self.values.source);
        if formula.depends_on_time() {
            return Err(source.error(key, "the mesh is refined once, before the run, so this cannot use t"));
        }
        let (dimension, center) = (self.domain.dimension(), [self.domain.reference().center()]);
        let (mut marked, mut image, mut points, mut found) =
            (Vec::new(), Vec::new(), Vec::new(), vec![0.0; 1 << dimension]);
        for patch in self.domain.tree.leaves() {
            points.clear();
            for cell in patch.children(dimension) {
                self.domain.shape.cell_points(cell, &center, &mut image);
                points.push(image[0]);
            }
            formula.evaluate(&points, 0.0, &mut found);
            if let Some((value, &point)) = found.iter().zip(&points).find(|(value, _)| !value.is_finite()) {
                let place = describe_point(point, dimension);
                return Err(source.error(
                    key,
                    format!("this is {value} at {place}; it must be finite at every cell's centre"),
                ));
            }
            marked.extend(found.iter().any(|&value| value != 0.0).then_some(patch));
        }
        if marked.is_empty() {
            let why = "this is zero at every cell's centre, so it refines nothing; widen its region, raise mesh.refine, or remove it";
            return Err(source.error(key, why));
        }
        Ok(marked)
    }

    fn split(&mut self, key: &Key, marked: Vec<Cell>) -> Result<()> {
        self.check_depth(key, marked.iter().map(|patch| patch.depth + 1).max().unwrap_or(0))?;
        self.admit(
            key,
            self.domain.patch_count() + (marked.len() * (self.domain.cells_per_patch() - 1)) as u64,
        )?;
        self.domain.refine(marked);
        self.admit(key, self.domain.patch_count())
    }

    fn check_depth(&self, key: &Key, depth: u8) -> Result<()> {
        if depth.saturating_add(self.limits.finer) <= Tree::MAX_DEPTH {
            return Ok(());
        }
        let why = format!(
            "a coarse cell can be halved at most {} times; ask for fewer levels",
            Tree::MAX_DEPTH + 1
        );
        Err(self.values.source.error(key, why))
    }

    /// Refuses a pattern of so many `patches`, if the mesh would be too large.
    fn admit(&self, key: &Key, patches: u64) -> Result<()> {
        let ElementChoice { element, pressure_degree, .. } = self.limits.discretization;
        let children = self.domain.cells_per_patch() as f64;
        let patches = patches as f64 * children.powi(self.limits.finer.into());
        let size = Size {
            unknowns: Extent::Cells(patches * children).unknowns(element, pressure_degree),
            roots: self.domain.forest.root_count() as f64,
            listed_patches: patches,
        };
        (self.limits.admit)(size).map_err(|why| self.values.source.error(key, why))
    }
}
