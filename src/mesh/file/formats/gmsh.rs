//! Gmsh's formats 2, 4.0 and 4.1, as text or binary.

use super::gmsh_types;
use crate::mesh::file::{
    contents::{Contents, MOST_GROUPS},
    kind::{Kind, MAX_ORDER},
    scanner::Scanner,
};
use rustc_hash::{FxHashMap, FxHashSet};

type Parsed = Result<(), String>;

#[derive(Clone, Copy, PartialEq)]
enum Version {
    Two,
    FourZero,
    FourOne,
}

struct Reader<'a> {
    file: Scanner<'a>,
    version: Version,
    contents: Contents,
    /// The physical groups of each entity, by its dimension and tag.
    entities: FxHashMap<(usize, i32), Vec<u32>>,
    /// How many partitions the mesh has, and those that this file has entities of.
    partitions: (u64, FxHashSet<i32>),
}

pub fn is_one(bytes: &[u8]) -> bool {
    [&b"$MeshFormat"[..], b"$Comments"].contains(&Scanner::new(bytes, "").word())
}

pub fn parse(bytes: &[u8]) -> Result<Contents, String> {
    let mut reader = Reader {
        file: Scanner::new(bytes, "$MeshFormat"),
        version: Version::Two,
        contents: Contents::default(),
        entities: Default::default(),
        partitions: Default::default(),
    };
    while reader.section()? {}
    let Reader { mut contents, partitions: (all, present), version, .. } = reader;
    if (1..all).contains(&(present.len() as u64)) {
        return Err(format!(
            "it holds only {} of a mesh's {all} partitions. Save the whole mesh in one file, with Mesh.PartitionSplitMeshFiles = 0.",
            present.len()
        ));
    }
    // Format 2 gives group 0 to an element in none.
    if version == Version::Two && contents.blocks.iter().all(|block| block.groups == [0]) {
        contents.blocks.iter_mut().for_each(|block| block.groups.clear());
        contents.notes.has_lost_groups = !contents.names.is_empty();
    }
    Ok(contents)
}

impl Reader<'_> {
    /// Reads the next one, unless the file has ended.
    fn section(&mut self) -> Result<bool, String> {
        let word = self.file.word();
        if word.is_empty() {
            return Ok(false);
        }
        if word[0] != b'$' || word.len() > 100 {
            return Err(self.file.unexpected("the name of a section", word));
        }
        self.file.section = String::from_utf8_lossy(word).into();
        self.file.rest_of_line();
        let end = self.file.section.replacen('$', "$End", 1);
        match (word, self.version == Version::Two) {
            (b"$MeshFormat", _) => self.format()?,
            (b"$PhysicalNames", _) => self.names()?,
            (b"$Entities", false) => self.entities(false)?,
            (b"$PartitionedEntities", false) => self.partitioned_entities()?,
            (b"$Nodes", false) => self.node_blocks()?,
            (b"$Elements", false) => self.element_blocks()?,
            (b"$Nodes" | b"$ParametricNodes", true) => self.nodes(word != b"$Nodes")?,
            (b"$Elements", true) => self.elements()?,
            _ => {
                // Most cases do without the periodic records, so a fault there stops nothing.
                let start = self.file.clone();
                if let Some(Err(fault)) = (word == b"$Periodic").then(|| self.periodic()) {
                    self.contents
                        .notes
                        .warnings
                        .push(format!("the mesh's periodic records are ignored: {fault}"));
                }
                self.file = start;
                return self.file.skip_past(&end).map(|()| true);
            }
        }
        self.file.expect(&end).map(|()| true)
    }

    fn format(&mut self) -> Parsed {
        let file = &mut self.file;
        let version: f64 = file.text("the format's version")?;
        self.version = match version {
            2.0..=2.2 => Version::Two,
            4.0 => Version::FourZero,
            4.1 => Version::FourOne,
            _ => return Err(file.fault(format!("the format's version is {version:.1}, and lpsflow reads 2.2, 4.0 and 4.1. Save it with `gmsh -format msh41`."))),
        };
        self.contents.format = format!("Gmsh {version:.1}");
        (file.binary, file.swapped) = (false, false);
        let is_binary = file.text::<u8>("0 for text or 1 for binary")? != 0;
        file.size_bytes = file.text("the size of a number")?;
        file.rest_of_line();
        if is_binary {
            file.binary = true;
            let one = file.integer()?;
            file.swapped = one != 1;
            if ![1, 1 << 24].contains(&one) || ![4, 8].contains(&file.size_bytes) {
                return Err(file.damaged("the binary header is wrong"));
            }
        }
        Ok(())
    }

    fn kind(&self, code: i32) -> Result<Kind, String> {
        gmsh_types::kind(code).ok_or_else(|| {
            self.file.fault(format!(
                "elements of type {code} are not supported. Set Mesh.ElementOrder to {MAX_ORDER} or less."
            ))
        })
    }

    fn skip_reals(&mut self, count: usize) -> Parsed {
        (0..count).try_for_each(|_| self.file.real().map(drop))
    }

    /// Format 2's counts are text even in a binary file.
    fn text_count(&mut self, numbers: u64) -> Result<usize, String> {
        let count = self.file.text("a count")?;
        let count = self.file.plausible(count, numbers)?;
        self.file.rest_of_line();
        Ok(count)
    }

    /// Of a node or an element.
    fn tag(&mut self) -> Result<u64, String> {
        match self.file.binary && self.version != Version::FourOne {
            true => self.file.integer().map(|tag| (tag as u32).into()),
            false => self.file.size(),
        }
    }

    /// A count, and so many integers.
    fn list(&mut self) -> Result<Vec<i32>, String> {
        (0..self.file.count(1)?).map(|_| self.file.integer()).collect()
    }

    fn names(&mut self) -> Parsed {
        for _ in 0..self.text_count(3)? {
            let file = &mut self.file;
            let (dimension, number) = (file.text("a dimension")?, file.text::<i32>("a group's number")?);
            let quoted = file.rest_of_line().trim_ascii();
            let name = quoted.strip_prefix(b"\"").and_then(|name| name.strip_suffix(b"\"")).unwrap_or(quoted);
            self.contents.names.insert((dimension, number.unsigned_abs()), crate::text::decode(name).into());
        }
        Ok(())
    }

    fn partitioned_entities(&mut self) -> Parsed {
        self.partitions.0 =
            if self.version == Version::FourZero { self.file.integer()? as u64 } else { self.file.size()? };
        let ghosts = self.file.count(2)?;
        (0..2 * ghosts).try_for_each(|_| self.file.integer().map(drop))?;
        self.entities(true)
    }

    /// Those that `are_parts` of others take their parents' groups. The cuts between partitions are in none.
    fn entities(&mut self, are_parts: bool) -> Parsed {
        let counts = [self.file.count(5)?, self.file.count(9)?, self.file.count(9)?, self.file.count(9)?];
        let highest = counts.iter().rposition(|&count| count > 0);
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let (tag, mut inherited) = (self.file.integer()?, None);
                if are_parts {
                    let parent = (self.file.integer()? as usize, self.file.integer()?);
                    let groups = self.entities.get(&parent).filter(|_| parent.0 == dimension);
                    inherited = Some(groups.cloned().unwrap_or_default());
                    let partitions = self.list()?;
                    self.partitions.1.extend(partitions.into_iter().filter(|_| Some(dimension) == highest));
                }
                self.skip_reals(if dimension == 0 && self.version == Version::FourOne { 3 } else { 6 })?;
                // A sign gives an orientation.
                let mut groups: Vec<u32> = self.list()?.into_iter().map(i32::unsigned_abs).collect();
                groups = inherited.unwrap_or(groups);
                if groups.len() > MOST_GROUPS {
                    return Err(self.file.fault(format!(
                        "an entity is in more than the limit of {MOST_GROUPS} groups. Remove some."
                    )));
                }
                self.entities.insert((dimension, tag), groups);
                if dimension > 0 {
                    self.list()?;
                }
            }
        }
        Ok(())
    }

    fn point(&mut self) -> Parsed {
        let point = self.file.point()?;
        self.contents.points.push(point);
        Ok(())
    }

    /// The number of blocks in a section of format 4, whose records have at least so many `numbers`.
    fn block_count(&mut self, numbers: u64) -> Result<usize, String> {
        let (blocks, _total) = (self.file.count(4)?, self.file.count(numbers)?);
        if self.version == Version::FourOne {
            let (_least, _greatest) = (self.file.size()?, self.file.size()?);
        }
        Ok(blocks)
    }

    /// The dimension and the tag of a block's entity.
    fn entity(&mut self) -> Result<(i32, i32), String> {
        let (first, second) = (self.file.integer()?, self.file.integer()?);
        Ok(if self.version == Version::FourOne { (first, second) } else { (second, first) })
    }

    fn node_tag(&mut self) -> Parsed {
        self.tag().map(|tag| self.contents.node_tags.push(tag))
    }

    fn node_blocks(&mut self) -> Parsed {
        for _ in 0..self.block_count(4)? {
            let ((dimension, _), is_parametric, count) =
                (self.entity()?, self.file.integer()? != 0, self.file.count(4)?);
            let has_tags_first = self.version == Version::FourOne;
            (0..if has_tags_first { count } else { 0 }).try_for_each(|_| self.node_tag())?;
            for _ in 0..count {
                if !has_tags_first {
                    self.node_tag()?;
                }
                self.point()?;
                self.skip_reals(if is_parametric { dimension.clamp(0, 3) as usize } else { 0 })?;
            }
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Parsed {
        for _ in 0..self.block_count(2)? {
            let ((_, entity), code) = (self.entity()?, self.file.integer()?);
            let kind = self.kind(code)?;
            let numbers = self.file.count(1 + kind.nodes as u64)? * (1 + kind.nodes);
            let groups = self.entities.get(&(kind.topology.dimension(), entity)).cloned().unwrap_or_default();
            let records = (0..numbers).map(|_| self.tag()).collect::<Result<_, _>>()?;
            self.contents.add_block(kind, groups).records = records;
        }
        Ok(())
    }

    fn nodes(&mut self, is_parametric: bool) -> Parsed {
        for _ in 0..self.text_count(4)? {
            self.node_tag()?;
            self.point()?;
            if is_parametric {
                let (dimension, _entity) = (self.file.integer()?, self.file.integer()?);
                self.skip_reals(if (1..=2).contains(&dimension) { dimension as usize } else { 0 })?;
            }
        }
        Ok(())
    }

    /// A binary file states type and number of tags once for a run of elements, a text file for each.
    fn elements(&mut self) -> Parsed {
        let (mut run, mut nodes) = ((0, 0, 0), Vec::new());
        for _ in 0..self.text_count(4)? {
            if self.file.binary && run.1 <= 0 {
                run = (self.file.integer()?, self.file.integer()?, self.file.integer()?);
            }
            let tag = self.tag()?;
            run = if self.file.binary {
                (run.0, run.1.saturating_sub(1), run.2)
            } else {
                (self.file.integer()?, 0, self.file.integer()?)
            };
            let (kind, mut group) = (self.kind(run.0)?, 0);
            for index in 0..run.2 {
                let value = self.file.integer()?.unsigned_abs();
                group = if index == 0 { value } else { group };
            }
            for _ in 0..kind.nodes {
                nodes.push(self.tag()?);
            }
            self.contents.block(kind, &[group]).push(tag, nodes.drain(..));
        }
        Ok(())
    }

    /// Each record has an affine map, pairs of nodes, or both.
    fn periodic(&mut self) -> Parsed {
        self.file.binary &= self.version == Version::FourOne;
        for _ in 0..self.file.count(4)? {
            let (dimension, _image, _entity) =
                (self.file.integer()?, self.file.integer()?, self.file.integer()?);
            let entries = match self.version {
                Version::FourOne => self.file.count(1)?,
                _ => 16 * usize::from(self.file.accept("Affine")),
            };
            let map: Vec<f64> = (0..entries).map(|_| self.file.real()).collect::<Result<_, _>>()?;
            let pairs = (0..self.file.count(2)?).map(|_| Ok([self.file.size()?, self.file.size()?]));
            let pairs = pairs.collect::<Result<Vec<_>, String>>()?;
            if map.len() < 12 {
                self.contents.periodic_nodes.push((dimension as usize, pairs));
            } else if dimension > 0 {
                let is_identity =
                    |at: usize| (map[at / 3 * 4 + at % 3] - f64::from(at / 3 == at % 3)).abs() < 1e-9;
                self.contents.notes.add_period((0..9).all(is_identity).then_some([map[3], map[7], map[11]]));
            }
        }
        Ok(())
    }
}
