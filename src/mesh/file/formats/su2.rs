//! SU2's text format: lines of `KEY= value`, each followed by its records.

use crate::mesh::file::{
    contents::Contents,
    kind::{Kind, Topology::*},
    scanner::Scanner,
};

type Parsed = Result<(), String>;

/// Moves past any comments, to the start of a line that says something.
fn skip_comments(file: &mut Scanner) {
    while file.peek() == Some(b'%') {
        file.rest_of_line();
    }
}

/// The next line's key and value. Other lines have no value.
fn entry<'a>(file: &mut Scanner<'a>) -> (&'a [u8], &'a [u8]) {
    skip_comments(file);
    let mut parts = file.take_while(|byte| byte != b'\n' && byte != b'\r').splitn(2, |&byte| byte == b'=');
    (parts.next().unwrap_or_default().trim_ascii(), parts.next().unwrap_or_default().trim_ascii())
}

pub fn is_one(bytes: &[u8]) -> bool {
    [&b"NDIME"[..], b"NZONE"].contains(&entry(&mut Scanner::new(bytes, "")).0)
}

/// The first number of a `value`, as a count of records with so many `numbers`.
fn count(file: &Scanner, value: &[u8], numbers: u64) -> Result<usize, String> {
    let word = Scanner::new(value, "").take_while(|byte| !byte.is_ascii_whitespace() && byte != b'%');
    file.plausible(file.parse(word, "a count")?, numbers)
}

pub fn parse(bytes: &[u8]) -> Result<Contents, String> {
    let (mut file, mut contents) = (Scanner::new(bytes, "the header"), Contents::of_format("SU2"));
    let (mut dimension, mut has_markers) = (0, false);
    while file.peek().is_some() {
        let (key, value) = entry(&mut file);
        match key {
            b"NZONE" if value != b"1" => {
                return Err(
                    file.fault("the mesh has several zones. Save the fluid's zone in a file of its own.")
                );
            }
            b"NDIME" if dimension > 0 || ![2, 3].contains(&count(&file, value, 1)?) => {
                return Err(file.damaged("NDIME must stand once, and be 2 or 3"));
            }
            b"NDIME" => dimension = count(&file, value, 1)?,
            b"NELEM" | b"NPOIN" | b"NMARK" if dimension == 0 => {
                return Err(file.damaged("NDIME must come first"));
            }
            b"NELEM" => {
                file.section = "NELEM".into();
                elements(&mut file, value, &[], &mut contents)?
            }
            b"NPOIN" => points(&mut file, value, dimension, &mut contents)?,
            b"NMARK" => {
                (file.section, has_markers) = ("NMARK".into(), true);
                for group in 1..=count(&file, value, 2)? as u32 {
                    let name = crate::text::decode(expected(&mut file, "MARKER_TAG")?);
                    contents.names.insert((dimension - 1, group), name.into());
                    let value = expected(&mut file, "MARKER_ELEMS")?;
                    elements(&mut file, value, &[group], &mut contents)?;
                }
            }
            // Boxes for shape optimisation may follow, and other data that are no part of the mesh.
            _ if has_markers || !value.is_empty() || key.is_empty() => {}
            _ => return Err(file.unexpected("a line such as NPOIN= 4", key)),
        }
    }
    if has_markers { Ok(contents) } else { Err(file.damaged("NMARK is missing")) }
}

fn expected<'a>(file: &mut Scanner<'a>, wanted: &str) -> Result<&'a [u8], String> {
    let (key, value) = entry(file);
    if key == wanted.as_bytes() { Ok(value) } else { Err(file.unexpected(wanted, key)) }
}

fn points(file: &mut Scanner, value: &[u8], dimension: usize, contents: &mut Contents) -> Parsed {
    file.section = "NPOIN".into();
    for tag in 0..count(file, value, 2)? as u64 {
        skip_comments(file);
        let point =
            [file.coordinate()?, file.coordinate()?, if dimension == 3 { file.coordinate()? } else { 0.0 }];
        contents.points.push(point);
        contents.node_tags.push(tag);
        file.rest_of_line();
    }
    Ok(())
}

fn elements(file: &mut Scanner, value: &[u8], groups: &[u32], contents: &mut Contents) -> Parsed {
    for tag in 0..count(file, value, 2)? as u64 {
        skip_comments(file);
        // The types are VTK's.
        let kind = Kind::linear(match file.size()? {
            1 => Vertex,
            3 => Line,
            5 => Triangle,
            9 => Quadrilateral,
            10 => Tetrahedron,
            12 => Hexahedron,
            13 => Prism,
            14 => Pyramid,
            code => {
                return Err(file.fault(format!(
                    "elements of type {code} are not supported. Save the mesh with linear elements."
                )));
            }
        });
        let nodes = (0..kind.nodes).map(|_| file.size()).collect::<Result<Vec<_>, _>>()?;
        contents.block(kind, groups).push(tag, nodes);
        file.rest_of_line();
    }
    Ok(())
}
