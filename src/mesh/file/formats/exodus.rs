//! Exodus II, in any of netCDF's layouts: blocks of elements, and sets of their sides.

use crate::mesh::file::{
    contents::Contents,
    kind::{
        Kind,
        Topology::{self, *},
    },
};
use netcdf_reader::NcFile;

/// No compression gains more than this.
const LARGEST_GAIN: u64 = 1100;

struct Reader {
    file: NcFile,
    /// The most values that may still be read.
    room: u64,
}

fn damaged(what: impl std::fmt::Display) -> String {
    let what: String = what.to_string().replace(" error:", ":").escape_debug().take(200).collect();
    format!("{what}. The file is damaged or cut short, or is not Exodus II; write it again.")
}

/// The kind of an element of this `name` with so many `nodes`. Those that suit no complete element are left out.
fn kind(name: &str, nodes: usize) -> Option<(Kind, Vec<usize>)> {
    let (topology, listing) = match (name.get(..3)?.to_uppercase().as_str(), nodes) {
        ("BAR" | "BEA" | "TRU" | "EDG", 2 | 3) => (Line, "0 1"),
        ("SPH" | "CIR", 1) => (Vertex, "0"),
        ("TRI", 3 | 4 | 6 | 7) => (Triangle, "0 1 2 01 12 20"),
        ("QUA" | "SHE", 4 | 5 | 8 | 9) => (Quadrilateral, "0 1 2 3 01 12 23 30 0123"),
        ("TET", 4 | 5 | 8 | 10 | 11 | 14 | 15) => (Tetrahedron, "0 1 2 3 01 12 20 03 13 23"),
        ("WED", 6 | 15 | 18) => (Prism, "0 1 2 3 4 5 01 12 20 03 14 25 34 45 53 0143 1254 2035"),
        ("WED", 16 | 20 | 21) => (Prism, "0 1 2 3 4 5 01 12 20 03 14 25 34 45 53"),
        ("PYR", 5 | 13 | 14) => (Pyramid, "0 1 2 3 4 01 12 23 30 04 14 24 34 0123"),
        ("PYR", 18 | 19) => (Pyramid, "0 1 2 3 4 01 12 23 30 04 14 24 34"),
        ("HEX", 8 | 9 | 20 | 27) => (
            Hexahedron,
            "0 1 2 3 4 5 6 7 01 12 23 30 04 15 26 37 45 56 67 74 01234567 0123 4567 0473 1265 0154 2376",
        ),
        _ => return None,
    };
    Some(Kind::listed(topology, &listing.split(' ').take(nodes).collect::<Vec<_>>().join(" ")))
}

/// Our number of each of Exodus's sides.
fn sides(topology: Topology) -> &'static [usize] {
    match topology {
        Tetrahedron => &[1, 3, 2, 0],
        Hexahedron => &[1, 3, 4, 2, 0, 5],
        Prism => &[2, 4, 3, 0, 1],
        Pyramid => &[0, 2, 3, 1, 4],
        _ => &[0, 1, 2, 3][..topology.sides().len()],
    }
}

/// What the side sets need of a block.
struct Numbering {
    first_element: u64,
    /// That of its first edge or face. A shell has its front and its back before its edges.
    first_side: usize,
}

impl Reader {
    /// Zero if the file lacks it.
    fn size(&self, dimension: &str) -> u64 {
        self.file.dimension(dimension).map_or(0, |dimension| dimension.size)
    }

    fn has(&self, variable: &str) -> bool {
        self.file.variable(variable).is_ok()
    }

    /// Refuses a variable that the file cannot hold, and returns the length of its rows.
    fn admit(&mut self, name: &str) -> Result<usize, String> {
        let shape =
            self.file.variable(name).map_err(|_| damaged(format!("the variable {name} is missing")))?.shape();
        let count = shape.iter().try_fold(1, |count: u64, &size| count.checked_mul(size));
        self.room = (count.and_then(|count| self.room.checked_sub(count.max(1))))
            .ok_or_else(|| damaged(format!("the variable {name} has more values than the file can hold")))?;
        Ok(shape.last().map_or(1, |&size| size.max(1) as usize))
    }

    /// With the length of its rows.
    fn values(&mut self, name: &str) -> Result<(Vec<f64>, usize), String> {
        let row = self.admit(name)?;
        let values =
            self.file.read_variable_as_f64(name).map_err(|cause| damaged(format!("in {name}: {cause}")))?;
        Ok((values.into_iter().collect(), row))
    }

    /// The number and the name of each block or set, by the `prefix` of their variables.
    fn groups(&mut self, prefix: &str) -> Result<Vec<(u32, String)>, String> {
        let [numbers, names] = ["prop1", "names"].map(|part| format!("{prefix}_{part}"));
        let numbers = if self.has(&numbers) { self.values(&numbers)?.0 } else { Vec::new() };
        let mut texts = Vec::new();
        if self.has(&names) {
            self.admit(&names)?;
            texts = self.file.read_variable_as_strings(&names).map_err(damaged)?;
        }
        let names = texts.iter().map(|text| text.split('\0').next().unwrap_or_default().trim().into());
        Ok(numbers
            .into_iter()
            .map(|number| number as u32)
            .zip(names.chain(std::iter::repeat(String::new())))
            .collect())
    }

    fn points(&mut self, contents: &mut Contents) -> Result<(), String> {
        let (dimension, mut values) = (self.size("num_dim").min(3) as usize, Vec::new());
        let names =
            if self.has("coord") { &["coord"][..] } else { &["coordx", "coordy", "coordz"][..dimension] };
        for name in names {
            values.extend(self.values(name)?.0);
        }
        let count = self.size("num_nodes") as usize;
        if dimension < 2 || count.checked_mul(dimension) != Some(values.len()) {
            return Err(damaged("the coordinates do not fit num_dim and num_nodes"));
        }
        let point =
            |node: usize| std::array::from_fn(|axis| values.get(axis * count + node).copied().unwrap_or(0.0));
        (contents.points, contents.node_tags) =
            ((0..count).map(point).collect(), (1..=count as u64).collect());
        Ok(())
    }

    fn blocks(&mut self, contents: &mut Contents) -> Result<Vec<Numbering>, String> {
        let (mut numberings, mut next) = (Vec::new(), 1);
        for (index, (mut number, name)) in (1..).zip(self.groups("eb")?) {
            let variable = format!("connect{index}");
            if self.size(&format!("num_el_in_blk{index}")) == 0 {
                continue;
            }
            let (nodes, row) = self.values(&variable)?;
            let attribute = self.file.variable(&variable).ok().and_then(|own| own.attribute("elem_type"));
            let kind_name = attribute.and_then(|own| own.value.as_string()).unwrap_or_default();
            let (kind, places) = kind(&kind_name, row).ok_or_else(|| {
                let shown: String = kind_name.escape_debug().take(30).collect();
                format!("block {number} has elements of the type `{shown}` with {row} nodes, which is not supported. Save the mesh with linear or quadratic elements.")
            })?;
            // Some writers give all blocks one number.
            let dimension = kind.topology.dimension();
            if contents.names.contains_key(&(dimension, number)) && !name.is_empty() {
                number = u32::MAX - index;
            }
            contents.names.insert((dimension, number), name);
            let block = contents.add_block(kind, vec![number]);
            let is_shell = kind_name.to_uppercase().contains("SHELL")
                || kind.topology == Triangle && self.size("num_dim") == 3;
            numberings.push(Numbering { first_element: next, first_side: if is_shell { 3 } else { 1 } });
            for own in nodes.chunks_exact(row) {
                block.push(next, places.iter().map(|&place| own[place] as u64));
                next += 1;
            }
        }
        Ok(numberings)
    }

    fn side_sets(&mut self, blocks: &[Numbering], contents: &mut Contents) -> Result<(), String> {
        let dimension = contents.dimension();
        for (index, (mut number, mut name)) in (1..).zip(self.groups("ss")?) {
            if self.size(&format!("num_side_ss{index}")) == 0 {
                continue;
            }
            // A block of faces may have the same number.
            if contents.names.contains_key(&(dimension.max(1) - 1, number)) {
                (name, number) =
                    (if name.is_empty() { number.to_string() } else { name }, u32::MAX / 2 - index);
            }
            contents.names.insert((dimension.max(1) - 1, number), name);
            let (elements, numbers) =
                (self.values(&format!("elem_ss{index}"))?.0, self.values(&format!("side_ss{index}"))?.0);
            for (element, side) in elements.into_iter().zip(numbers).map(|(a, b)| (a as u64, b as usize)) {
                let place = blocks.partition_point(|own| own.first_element <= element).checked_sub(1);
                if place.is_some_and(|place| (1..blocks[place].first_side).contains(&side)) {
                    continue;
                }
                let corners = || {
                    let place = place?;
                    let (block, Numbering { first_element, first_side }) =
                        (&contents.blocks[place], &blocks[place]);
                    let nodes = block
                        .records
                        .chunks_exact(1 + block.kind.nodes)
                        .nth((element - first_element) as usize)?;
                    let own = *sides(block.kind.topology).get(side.checked_sub(*first_side)?)?;
                    Some(
                        block.kind.topology.sides()[own]
                            .iter()
                            .map(|&corner| nodes[1 + corner])
                            .collect::<Vec<_>>(),
                    )
                };
                let corners = corners().ok_or_else(|| {
                    damaged(format!(
                        "side set {number} has side {side} of element {element}, which does not exist"
                    ))
                })?;
                contents
                    .block(Kind::linear(Topology::of_side(corners.len())), &[number])
                    .push(element, corners);
            }
        }
        Ok(())
    }
}

pub fn parse(bytes: Vec<u8>) -> Result<Contents, String> {
    let room = bytes.len() as u64 * if bytes.starts_with(b"CDF") { 1 } else { LARGEST_GAIN / 4 };
    let mut reader = Reader { file: NcFile::from_vec(bytes).map_err(damaged)?, room };
    let mut contents = Contents::of_format("Exodus II");
    reader.points(&mut contents)?;
    let blocks = reader.blocks(&mut contents)?;
    reader.side_sets(&blocks, &mut contents)?;
    for (index, (number, name)) in (1..).zip(reader.groups("ns")?) {
        let variable = format!("node_ns{index}");
        if reader.has(&variable) {
            let nodes = reader.values(&variable)?.0.into_iter().map(|node| node as u64).collect();
            contents.node_groups.push((
                number,
                if name.is_empty() { number.to_string() } else { name },
                nodes,
            ));
        }
    }
    Ok(contents)
}
