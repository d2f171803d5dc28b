//! Local refinement of a domain's patches. They must be divided tensor-product cells, and periodic pairs must be joined first.

use super::{
    domain::Domain,
    geometry::Shape,
    topology::{Cell, Tree},
};

impl Domain {
    /// Splits some patches, and as many more as keep neighbours within one level. Those of [`Tree::MAX_DEPTH`] stay.
    pub fn refine(&mut self, patches: impl IntoIterator<Item = Cell>) {
        self.tree = self.tree.refined(&self.forest, patches);
    }

    /// Takes the patches of an earlier run, in any order.
    pub fn set_patches(&mut self, leaves: &[Cell]) -> Result<(), String> {
        self.tree = Tree::of_leaves(&self.forest, leaves)
            .filter(|tree| tree.is_uniform() || self.is_divided && !self.reference().is_simplex())
            .ok_or("its patches are no refinement of this coarse mesh and its periodic pairs")?;
        Ok(())
    }

    /// A uniform domain as it would be with so many refinements `fewer`.
    pub fn unrefined(&self, fewer: u8) -> Self {
        let mut domain =
            Self { tree: Tree::uniform(&self.forest, self.tree.depth() - fewer), ..self.clone() };
        if let Shape::Box(graded) = &mut domain.shape {
            graded.depth -= fewer;
        }
        domain
    }

    /// The patches with a face, an edge or a corner on a boundary with one of these `tags`, periodic or not.
    pub fn patches_at(&self, tags: &[u32]) -> Vec<Cell> {
        let (forest, reference, mut images) = (&self.forest, self.reference(), Vec::new());
        let mut touches = |patch: Cell, corner: usize| {
            let extent = 1 << patch.depth;
            forest.images(
                forest.site(patch, reference.corner(corner).map(|along| along as u32), 1),
                extent,
                &mut images,
            );
            images.iter().any(|&image| {
                forest
                    .faces_at(image, extent)
                    .filter_map(|face| forest.side(image.root, face).tag())
                    .any(|tag| tags.contains(&tag))
            })
        };
        (self.tree.leaves().filter(|patch| !patch.is_buried(reference)))
            .filter(|&patch| (0..reference.corner_count()).any(|corner| touches(patch, corner)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::mesh::{
        Cell, Domain, Partition,
        testing::{distorted, refined_at_random},
        tests::mapped,
    };
    use rustc_hash::{FxHashMap, FxHashSet};

    fn domains() -> impl Iterator<Item = (Domain, bool)> {
        [(2, false), (2, true), (3, false), (3, true)].into_iter().map(|(dimension, is_periodic)| {
            let mut domain = distorted(dimension, 2, 0);
            for axis in (0..dimension).filter(|_| is_periodic) {
                domain.make_periodic(2 * axis, 2 * axis + 1).unwrap();
            }
            (refined_at_random(domain, &[0.5, 0.2, 0.06, 0.06][..6 - dimension]), is_periodic)
        })
    }

    /// By their positions alone. Patches that touch share a corner of their cells, if they are balanced or not.
    fn touching(domain: &Domain, is_periodic: bool) -> FxHashSet<(Cell, Cell)> {
        let mut by_point = FxHashMap::<[i64; 3], Vec<Cell>>::default();
        for patch in domain.tree.leaves() {
            for point in mapped(domain, patch, &domain.reference().even_points(2)) {
                let period = if is_periodic { 1_000_000_000 } else { i64::MAX };
                by_point
                    .entry(point.map(|along| (along * 1e9).round() as i64 % period).into())
                    .or_default()
                    .push(patch);
            }
        }
        by_point
            .values()
            .flat_map(|all| all.iter().flat_map(move |&a| all.iter().map(move |&b| (a, b))))
            .collect()
    }

    #[test]
    fn patches_that_touch_differ_by_one_level_at_most_and_are_found() {
        for (mut domain, is_periodic) in domains() {
            for _ in 0..2 {
                let (expected, mut found) = (touching(&domain, is_periodic), FxHashSet::default());
                assert_eq!(expected.iter().map(|(a, b)| a.depth.abs_diff(b.depth)).max(), Some(1));
                for patch in domain.tree.leaves() {
                    domain.tree.for_touching(&domain.forest, patch, &mut Vec::new(), |other| {
                        found.extend([(patch, other)])
                    });
                }
                assert!(found == expected);
                // The corner of the domain, where every period meets.
                let at_corner = |patch: &Cell| {
                    let corners = mapped(&domain, *patch, &domain.reference().corners());
                    corners.iter().any(|corner| corner.xy().norm() < 1e-9)
                };
                let marked: Vec<_> = domain.tree.leaves().filter(at_corner).collect();
                domain.refine(marked);
            }
        }
    }

    #[test]
    fn a_mesh_is_rebuilt_from_its_patches_and_from_no_others() {
        for (domain, _) in domains() {
            let (mut other, leaves): (_, Vec<_>) = (domain.clone(), domain.tree.leaves().collect());
            other.refine(leaves.clone());
            assert!(other.tree.leaves().eq(domain.tree.deepened(1).leaves()));
            other.set_patches(&leaves).unwrap();
            assert!(other.tree.leaves().eq(leaves.iter().copied()));
            let foreign = Cell { root: 99, ..leaves[0] };
            for wrong in
                [&[][..], &[leaves[1]], &[leaves[0], leaves[0]], &[leaves[0], leaves[0].child(0)], &[foreign]]
            {
                assert!(other.set_patches(&[wrong, &leaves[1..]].concat()).is_err());
            }
        }
        let mut domain = distorted(2, 2, 0);
        let roots: Vec<_> = domain.tree.leaves().collect();
        let unbalanced =
            roots[0].children(2).flat_map(|child| child.children(2)).chain(roots[1..].iter().copied());
        assert!(domain.set_patches(&unbalanced.collect::<Vec<_>>()).is_err());
        domain.refine(roots);
        assert!(domain.tree.is_uniform() && domain.tree.depth() == 1);
    }

    #[test]
    fn ranks_share_a_mesh_that_is_refined_at_one_wall() {
        let mut domain = distorted(2, 3, 2);
        for _ in 0..5 {
            domain.refine(domain.patches_at(&[0]));
        }
        assert_eq!([0, 1].map(|tag| domain.face_count(&[tag])), [24 << 5, 24]);
        let load = Partition::new(&domain, 5).unwrap().load(&domain, 5);
        assert!((load.most_patches as f64) < 1.1 * domain.patch_count() as f64 / 5.0);
    }
}
