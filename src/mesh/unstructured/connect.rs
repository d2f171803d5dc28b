//! Joins a file's cells, and parts them again along the walls inside the fluid.

use super::cracks;
use crate::mesh::{
    boundary::{Boundary, UNGROUPED},
    domain::{Domain, depth_in_patch},
    file::CoarseMesh,
    geometry::{Mapped, Shape},
    notes::{FileNotes, LOST_GROUPS, listed},
    topology::{Forest, Side},
};

impl CoarseMesh {
    /// The file's cells, refined regularly `refine` times. A group of faces inside the fluid becomes a boundary if it `is_named`.
    pub fn into_domain(
        self,
        refine: u8,
        is_divided: bool,
        is_named: &dyn Fn(&Boundary) -> bool,
    ) -> Result<Domain, String> {
        let reference = self.reference();
        let Self { order, points, cells, labels, face_tags, is_one_sided, mut boundaries, mut notes, .. } =
            self;
        assert!(refine >= depth_in_patch(reference, is_divided), "a divided patch is a refined cell");
        let mut mapped = Mapped::new(reference, order, points, cells, labels);
        (mapped.is_aligned, mapped.own_points) = (self.is_aligned, self.own_points);
        let corners: Vec<[u32; 8]> = (0..mapped.labels.len()).map(|root| mapped.corners(root)).collect();
        let tag = |root: usize, face: usize| face_tags[root * reference.face_count() + face];
        mapped.check_untangled(0..corners.len())?;
        let mut forest = Forest::connect(reference, &corners, tag).map_err(|root| {
            format!("{} overlaps its neighbours: one of its faces is twisted, or shared by three cells. Mesh each region once.", mapped.describe(root))
        })?;
        let ungrouped = is_one_sided.len() as u32;
        cracks::check(&forest, &mapped, ungrouped)?;
        notes.warnings.extend(cracks::close_regions(&forest, &mapped));
        forest.separate(|own| is_one_sided.get(own as usize) == Some(&true), tag);
        let [outer, inner] = presence(&forest, &face_tags, ungrouped);
        let has =
            |present: &[bool], boundary: &Boundary| boundary.tags.iter().any(|&tag| present[tag as usize]);
        let is_wall =
            |boundary: &&Boundary| !has(&outer, boundary) && has(&inner, boundary) && is_named(boundary);
        let (walls, mut is_parted): (Vec<_>, _) =
            (boundaries.iter().filter(is_wall).collect(), vec![false; outer.len()]);
        walls.iter().flat_map(|wall| &wall.tags).for_each(|&tag| is_parted[tag as usize] = true);
        forest.separate(|own| is_parted[own as usize], tag);
        if !walls.is_empty() {
            notes.add_notable_row("inner walls", listed(walls.iter().map(|wall| &wall.name)));
        }
        let [outer, inner] = presence(&forest, &face_tags, ungrouped);
        let ignored = boundaries.iter().filter(|boundary| has(&inner, boundary));
        let (partly, wholly) = ignored.partition(|boundary| has(&outer, boundary));
        note_inner_groups(partly, wholly, &mut notes);
        notes.warnings.extend(notes.has_lost_groups.then(|| LOST_GROUPS.into()));
        if notes.may_lack_pyramids && outer[ungrouped as usize] {
            notes.warnings.push(
                "some faces are in no group, and may be those of holes: Gmsh leaves pyramids out of a UNV file. Compare the volume \
                 with the one that you expect, or save the mesh as .msh"
                    .into(),
            );
        }
        match boundaries.iter_mut().find(|boundary| boundary.name == UNGROUPED) {
            Some(namesake) => namesake.tags.push(ungrouped),
            None => {
                boundaries.push(Boundary { name: UNGROUPED.into(), number: Some(0), tags: vec![ungrouped] })
            }
        }
        let mut domain = Domain::new(forest, Shape::Mapped(mapped), boundaries, refine, is_divided);
        (domain.given_depth, domain.notes) = (0, notes);
        domain.drop_empty_boundaries();
        Ok(domain)
    }
}

/// For each tag up to the `last`: whether a face on the boundary has it, and whether one between two cells does.
fn presence(forest: &Forest, face_tags: &[u32], last: u32) -> [Vec<bool>; 2] {
    let (mut present, faces) =
        ([(); 2].map(|()| vec![false; last as usize + 1]), forest.reference().face_count());
    for (slot, &tag) in face_tags.iter().enumerate() {
        let is_inner = matches!(forest.side((slot / faces) as u32, slot % faces), Side::Neighbour { .. });
        present[usize::from(is_inner)][tag as usize] = true;
    }
    present
}

/// Of the groups that lie `partly` and `wholly` inside the fluid, and are no walls there.
fn note_inner_groups(partly: Vec<&Boundary>, wholly: Vec<&Boundary>, notes: &mut FileNotes) {
    notes.inner_groups = wholly.iter().map(|group| group.name.clone()).collect();
    if let Some(first) = wholly.first() {
        notes.warnings.push(format!(
            "the faces of {} lie inside the fluid and are ignored, so the flow passes through them. For a thin wall, \
             give it a condition in [boundary], such as {:?} = \"wall\"",
            listed(&notes.inner_groups),
            first.name
        ));
    }
    if !partly.is_empty() {
        notes.warnings.push(format!(
            "some faces of {} lie inside the fluid and are ignored, so the flow passes through them. A thin wall needs a group of its own",
            listed(partly.iter().map(|group| &group.name))
        ));
    }
}
