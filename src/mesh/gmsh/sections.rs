//! The sections of a mesh file, read as they stand.

use super::{
    elements::{Kind, kind},
    scanner::Scanner,
};
use crate::mesh::Point;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Contents {
    pub node_tags: Vec<u64>,
    pub points: Vec<Point>,
    pub blocks: Vec<Block>,
    /// By dimension and number.
    pub names: FxHashMap<(usize, u32), String>,
    /// The physical groups of each entity, by its dimension and tag.
    entities: FxHashMap<(usize, i32), Vec<u32>>,
}

/// Elements of one kind, in the same physical groups.
pub struct Block {
    pub kind: Kind,
    pub groups: Vec<u32>,
    /// `[element][its own tag, then its nodes']`
    pub records: Vec<u64>,
}

impl Block {
    pub fn elements(&self) -> impl Iterator<Item = (u64, &[u64])> {
        self.records.chunks_exact(1 + self.kind.nodes).map(|record| (record[0], &record[1..]))
    }
}

type Parsed = Result<(), String>;

pub fn parse(bytes: &[u8]) -> Result<Contents, String> {
    let (mut file, mut contents, mut is_modern) = (Scanner::new(bytes), Contents::default(), None);
    loop {
        let word = file.word();
        if is_modern.is_none() && ![&b"$MeshFormat"[..], b"$Comments"].contains(&word) {
            let what = if word == b"$NOD" {
                "it has Gmsh's format version 1"
            } else {
                "it is not a Gmsh mesh, which begins with $MeshFormat"
            };
            return Err(format!("{what}. Make one with `gmsh -3 -format msh41 FILE.geo`, or with -2 in 2D."));
        }
        if word.is_empty() {
            return Ok(contents);
        }
        if word[0] != b'$' || word.len() > 100 {
            return Err(file.unexpected("the name of a section", word));
        }
        file.section = String::from_utf8_lossy(word).into();
        file.rest_of_line();
        match (word, is_modern == Some(true)) {
            (b"$MeshFormat", _) => is_modern = Some(format(&mut file)?),
            (b"$PhysicalNames", _) => contents.read_names(&mut file)?,
            (b"$Entities", true) => contents.read_entities(&mut file)?,
            (b"$Nodes", true) => contents.read_node_blocks(&mut file)?,
            (b"$Elements", true) => contents.read_element_blocks(&mut file)?,
            (b"$Nodes" | b"$ParametricNodes", false) => contents.read_nodes(&mut file, word != b"$Nodes")?,
            (b"$Elements", false) => contents.read_elements(&mut file)?,
            (b"$PartitionedEntities", _) => {
                return Err(
                    file.fault("the mesh is partitioned. Save it without partitions; lpsflow makes its own.")
                );
            }
            _ => {
                file.skip_section()?;
                continue;
            }
        }
        file.end_section()?;
    }
}

/// Returns whether the version is 4.1.
fn format(file: &mut Scanner) -> Result<bool, String> {
    let version: f64 = file.text("the format's version")?;
    if version != 2.2 && version != 4.1 {
        return Err(file.fault(format!("the format's version is {version:.1}, and lpsflow reads 2.2 and 4.1. Save it with `gmsh -format msh41`.")));
    }
    let is_binary = file.text::<u8>("0 for text or 1 for binary")? != 0;
    file.size_bytes = file.text("the size of a number")?;
    file.rest_of_line();
    if is_binary {
        (file.binary, file.swapped) = (true, false);
        let one = file.integer()?;
        file.swapped = one != 1;
        if ![1, 1 << 24].contains(&one) || ![4, 8].contains(&file.size_bytes) {
            return Err(file.damaged("the binary header is wrong"));
        }
    }
    Ok(version == 4.1)
}

fn known_kind(file: &Scanner, code: i32) -> Result<Kind, String> {
    kind(code).ok_or_else(|| file.fault(format!("elements of type {code} are not supported. Use triangles, quadrilaterals, tetrahedra or hexahedra of first or second order.")))
}

fn skip_reals(file: &mut Scanner, count: usize) -> Parsed {
    (0..count).try_for_each(|_| file.real().map(drop))
}

/// Format 2.2's counts are text even in a binary file.
fn text_count(file: &mut Scanner, numbers: u64) -> Result<usize, String> {
    let count = file.text("a count")?;
    let count = file.plausible(count, numbers)?;
    file.rest_of_line();
    Ok(count)
}

/// Format 2.2's tags of nodes and elements.
fn short_tag(file: &mut Scanner) -> Result<u64, String> {
    if file.binary { file.integer().map(|tag| (tag as u32).into()) } else { file.size() }
}

impl Contents {
    fn read_names(&mut self, file: &mut Scanner) -> Parsed {
        for _ in 0..text_count(file, 3)? {
            let (dimension, number) = (file.text("a dimension")?, file.text::<i32>("a group's number")?);
            let quoted = file.rest_of_line().trim_ascii();
            let name = quoted.strip_prefix(b"\"").and_then(|name| name.strip_suffix(b"\"")).unwrap_or(quoted);
            self.names.insert((dimension, number.unsigned_abs()), crate::text::decode(name).into());
        }
        Ok(())
    }

    fn read_entities(&mut self, file: &mut Scanner) -> Parsed {
        let counts = [file.count(5)?, file.count(9)?, file.count(9)?, file.count(9)?];
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = file.integer()?;
                skip_reals(file, if dimension == 0 { 3 } else { 6 })?;
                // A sign gives an orientation.
                let mut list = || {
                    (0..file.count(1)?)
                        .map(|_| file.integer().map(i32::unsigned_abs))
                        .collect::<Result<Vec<_>, _>>()
                };
                self.entities.insert((dimension, tag), list()?);
                if dimension > 0 {
                    list()?;
                }
            }
        }
        Ok(())
    }

    fn read_point(&mut self, file: &mut Scanner) -> Parsed {
        let point = [file.real()?, file.real()?, file.real()?];
        self.points.push(point);
        if point.iter().all(|along| along.abs() < 1e30) {
            Ok(())
        } else {
            Err(file.damaged("a coordinate is not a finite number below 1e30"))
        }
    }

    fn read_node_blocks(&mut self, file: &mut Scanner) -> Parsed {
        let (blocks, _total, _least, _greatest) =
            (file.count(4)?, file.count(4)?, file.size()?, file.size()?);
        for _ in 0..blocks {
            let (dimension, _entity, is_parametric, count) =
                (file.integer()?, file.integer()?, file.integer()? != 0, file.count(4)?);
            for _ in 0..count {
                self.node_tags.push(file.size()?);
            }
            for _ in 0..count {
                self.read_point(file)?;
                skip_reals(file, if is_parametric { dimension.clamp(0, 3) as usize } else { 0 })?;
            }
        }
        Ok(())
    }

    fn read_element_blocks(&mut self, file: &mut Scanner) -> Parsed {
        let (blocks, _total, _least, _greatest) =
            (file.count(4)?, file.count(2)?, file.size()?, file.size()?);
        for _ in 0..blocks {
            let (_dimension, entity, code) = (file.integer()?, file.integer()?, file.integer()?);
            let kind = known_kind(file, code)?;
            let numbers = file.count(1 + kind.nodes as u64)? * (1 + kind.nodes);
            let groups = self.entities.get(&(kind.dimension, entity)).cloned().unwrap_or_default();
            self.blocks.push(Block {
                kind,
                groups,
                records: (0..numbers).map(|_| file.size()).collect::<Result<_, _>>()?,
            });
        }
        Ok(())
    }

    fn read_nodes(&mut self, file: &mut Scanner, is_parametric: bool) -> Parsed {
        for _ in 0..text_count(file, 4)? {
            self.node_tags.push(short_tag(file)?);
            self.read_point(file)?;
            if is_parametric {
                let (dimension, _entity) = (file.integer()?, file.integer()?);
                skip_reals(file, if (1..=2).contains(&dimension) { dimension as usize } else { 0 })?;
            }
        }
        Ok(())
    }

    /// A binary file states type and number of tags once for a run of elements, a text file for each.
    fn read_elements(&mut self, file: &mut Scanner) -> Parsed {
        let (mut block_of, mut run) = (FxHashMap::default(), (0, 0, 0));
        for _ in 0..text_count(file, 4)? {
            if file.binary && run.1 <= 0 {
                run = (file.integer()?, file.integer()?, file.integer()?);
            }
            let tag = short_tag(file)?;
            run = if file.binary {
                (run.0, run.1.saturating_sub(1), run.2)
            } else {
                (file.integer()?, 0, file.integer()?)
            };
            let (kind, mut group) = (known_kind(file, run.0)?, 0);
            for index in 0..run.2 {
                let value = file.integer()?.unsigned_abs();
                group = if index == 0 { value } else { group };
            }
            let block = *block_of.entry((run.0, group)).or_insert_with(|| {
                self.blocks.push(Block {
                    kind,
                    groups: (group != 0).then_some(group).into_iter().collect(),
                    records: Vec::new(),
                });
                self.blocks.len() - 1
            });
            self.blocks[block].records.push(tag);
            for _ in 0..kind.nodes {
                self.blocks[block].records.push(short_tag(file)?);
            }
        }
        Ok(())
    }
}
