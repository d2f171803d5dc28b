//! The universal file format of I-DEAS, as Salome and Gmsh write it: numbered datasets between lines of -1.

use crate::{
    mesh::file::{
        contents::{Contents, MOST_GROUPS},
        kind::{Kind, Topology::*},
        scanner::Scanner,
    },
    text::brief,
};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

type Parsed = Result<(), String>;

/// The types of the members of a group.
const NODE: u64 = 7;
const ELEMENT: u64 = 8;

#[derive(Default)]
struct Reader {
    contents: Contents,
    /// With where each of our nodes stands, by descriptor and number of nodes.
    kinds: FxHashMap<(u64, usize), (Kind, Vec<usize>)>,
    /// Each one's tag, its kind, and where its nodes start.
    elements: Vec<(u64, Kind, usize)>,
    nodes: Vec<u64>,
    /// By an element's tag.
    groups: FxHashMap<u64, Vec<u32>>,
}

pub fn is_one(bytes: &[u8]) -> bool {
    let mut file = Scanner::new(bytes, "");
    file.accept("-1") && file.size().is_ok()
}

pub fn parse(bytes: &[u8]) -> Result<Contents, String> {
    let mut file = Scanner::new(bytes, "");
    let mut reader = Reader { contents: Contents::of_format("UNV"), ..Default::default() };
    while file.peek().is_some() {
        file.section = "the start of a dataset".into();
        file.expect("-1")?;
        let number = file.size()?;
        file.section = format!("dataset {number}").into();
        file.rest_of_line();
        if number == 164 {
            reader.units(&mut file)?;
        }
        while !file.clone().rest_of_line().trim_ascii().eq(b"-1") {
            match number {
                _ if file.clone().peek().is_none() => return Err(file.unexpected("-1", b"")),
                781 | 2411 => reader.node(&mut file)?,
                2412 => reader.element(&mut file)?,
                2435 | 2452 | 2467 | 2477 => reader.group(&mut file, 4)?,
                2417 | 2429 | 2430 | 2432 => reader.group(&mut file, 2)?,
                _ => {}
            }
            file.rest_of_line();
        }
        file.rest_of_line();
    }
    let Reader { mut contents, elements, nodes, groups, .. } = reader;
    let has = |topology| elements.iter().any(|(_, kind, _)| kind.topology == topology);
    contents.notes.may_lack_pyramids = has(Tetrahedron) && (has(Hexahedron) || has(Prism)) && !has(Pyramid);
    for (tag, kind, start) in elements {
        let groups = groups.get(&tag).map_or(&[][..], Vec::as_slice);
        contents.block(kind, groups).push(tag, nodes[start..][..kind.nodes].iter().copied());
    }
    Ok(contents)
}

/// Of the elements with a `descriptor`, which also tells their use in solid mechanics. Salome appends any nodes inside faces.
fn kind(descriptor: u64, nodes: usize) -> Option<(Kind, Vec<usize>)> {
    let (topology, listing) = match (descriptor, nodes) {
        (161, 1) => (Vertex, "0"),
        (11..=32, 2) => (Line, "0 1"),
        (11..=32, 3) => (Line, "0 01 1"),
        (41..=96, 3) => (Triangle, "0 1 2"),
        (41..=96, 6 | 7) => (Triangle, "0 01 1 12 2 20"),
        (41..=96, 4) => (Quadrilateral, "0 1 2 3"),
        (41..=96, 8 | 9) => (Quadrilateral, "0 01 1 12 2 23 3 30"),
        (111, 4) => (Tetrahedron, "0 1 2 3"),
        (118, 10) => (Tetrahedron, "0 01 1 12 2 20 03 13 23 3"),
        (101 | 112, 6) => (Prism, "0 1 2 3 4 5"),
        (102 | 113, 15) => (Prism, "0 01 1 12 2 20 03 14 25 3 34 4 45 5 53"),
        (104 | 115, 8) => (Hexahedron, "0 1 2 3 4 5 6 7"),
        (105 | 116, 20) => (Hexahedron, "0 01 1 12 2 23 3 30 04 15 26 37 4 45 5 56 6 67 7 74"),
        (119 | 312, 5) => (Pyramid, "0 1 2 3 4"),
        (114, 13) => (Pyramid, "0 01 1 12 2 23 3 30 04 14 24 34 4"),
        _ => return None,
    };
    Some(Kind::listed(topology, listing))
}

fn skip_numbers(file: &mut Scanner, count: usize) -> Parsed {
    (0..count).try_for_each(|_| file.integer().map(drop))
}

impl Reader {
    fn units(&mut self, file: &mut Scanner) -> Parsed {
        file.rest_of_line();
        let per_metre = file.real()?;
        file.rest_of_line();
        if (per_metre - 1.0).abs() > 1e-9 {
            let metres = brief(1.0 / per_metre);
            self.contents.notes.add_notable_row(
                "unit of length",
                format!("{metres} m, says the file; only mesh.scale converts it"),
            );
        }
        Ok(())
    }

    fn node(&mut self, file: &mut Scanner) -> Parsed {
        self.contents.node_tags.push(file.size()?);
        skip_numbers(file, 3)?;
        self.contents.points.push(file.point()?);
        Ok(())
    }

    fn element(&mut self, file: &mut Scanner) -> Parsed {
        let (tag, descriptor) = (file.size()?, file.size()?);
        skip_numbers(file, 3)?;
        let count = file.count(1)?;
        let (kind, places) = match self.kinds.entry((descriptor, count)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(kind(descriptor, count).ok_or_else(|| {
                file.fault(format!("element {tag} has the descriptor {descriptor} and {count} nodes, which is not supported. Save the mesh with linear or quadratic elements."))
            })?),
        };
        // A beam has a record of its cross-section.
        skip_numbers(file, if kind.topology == Line { 3 } else { 0 })?;
        let theirs = (0..count).map(|_| file.size()).collect::<Result<Vec<_>, _>>()?;
        self.elements.push((tag, *kind, self.nodes.len()));
        self.nodes.extend(places.iter().map(|&place| theirs[place]));
        Ok(())
    }

    /// Each of its members has so many `numbers`.
    fn group(&mut self, file: &mut Scanner, numbers: usize) -> Parsed {
        let number = file.integer()?.unsigned_abs();
        skip_numbers(file, 6)?;
        let count = file.count(numbers as u64)?;
        file.rest_of_line();
        let name = crate::text::decode(file.take_while(|byte| byte != b'\n' && byte != b'\r').trim_ascii());
        // Gmsh numbers the groups of each dimension apart.
        let is_taken = self.contents.names.contains_key(&(0, number));
        let group = if is_taken { u32::MAX - self.contents.names.len() as u32 } else { number };
        self.contents.names.extend((0..4).map(|dimension| ((dimension, group), name.to_string())));
        let mut nodes = Vec::new();
        for _ in 0..count {
            let (kind, tag) = (file.size()?, file.size()?);
            skip_numbers(file, numbers - 2)?;
            nodes.extend((kind == NODE).then_some(tag));
            if kind == ELEMENT {
                let groups = self.groups.entry(tag).or_default();
                groups.extend((groups.len() < MOST_GROUPS && !groups.contains(&group)).then_some(group));
            }
        }
        self.contents.node_groups.extend((!nodes.is_empty()).then(|| (group, name.into(), nodes)));
        Ok(())
    }
}
