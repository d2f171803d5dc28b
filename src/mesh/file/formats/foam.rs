//! OpenFOAM's polyMesh: a folder that lists faces, and the cells on their two sides.

use super::foam_lists::{Dictionary, Faces, FoamFile};
use crate::mesh::{
    Point,
    boundary::describe_point,
    file::{
        bytes,
        contents::{Contents, MOST_GROUPS},
        kind::{Kind, Topology},
        polyhedra::recognise,
    },
};
use nalgebra::Vector3;
use rustc_hash::FxHashMap;
use std::{
    ops::Range,
    path::{Path, PathBuf},
};

/// Gives the bytes of one of the folder's files, if that exists.
pub type Loader<'a> = &'a dyn Fn(&str) -> Result<Option<Vec<u8>>, String>;

fn file_in(folder: &Path, name: &str) -> Option<PathBuf> {
    [name.into(), format!("{name}.gz")].into_iter().map(|name| folder.join(name)).find(|path| path.exists())
}

/// The polyMesh folder, if the `path` is a folder or the empty `.foam` file by which ParaView opens a case.
pub fn find(path: &Path) -> Result<Option<PathBuf>, String> {
    let is_marker = path.is_file() && path.extension().is_some_and(|extension| extension == "foam");
    let Some(folder) = (if is_marker { path.parent() } else { path.is_dir().then_some(path) }) else {
        return Ok(None);
    };
    let candidates = ["constant/polyMesh", "polyMesh", "."].map(|inner| folder.join(inner));
    let found = candidates.into_iter().find(|folder| file_in(folder, "faces").is_some());
    found.map(Some).ok_or_else(|| {
        "this folder has no OpenFOAM mesh in constant/polyMesh. Run blockMesh or reconstructParMesh there, or name a mesh file.".into()
    })
}

/// A warning, if the case at this `path` has a mesh in a time's folder too. OpenFOAM's tools write there unless they may overwrite.
pub fn newer_mesh(path: &Path) -> Option<String> {
    let entries = std::fs::read_dir(if path.is_dir() { path } else { path.parent()? }).ok()?.flatten();
    let with_mesh = entries.filter(|entry| file_in(&entry.path().join("polyMesh"), "faces").is_some());
    let times = with_mesh.filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        Some((name.parse::<f64>().ok()?, name))
    });
    let (_, name) = times.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!(
        "the mesh is that of constant/polyMesh, but {name}/polyMesh may be newer. To take that one, name its folder in mesh.file"
    ))
}

pub fn load(folder: &Path, name: &str) -> Result<Option<Vec<u8>>, String> {
    file_in(folder, name)
        .map(|path| bytes::load(&path).map_err(|why| format!("in {name}: {why}")))
        .transpose()
}

struct Patch {
    name: String,
    entries: Dictionary,
    faces: Range<usize>,
}

struct PolyMesh {
    points: Vec<Point>,
    faces: Faces,
    owners: Vec<u32>,
    /// (cell, face), in order.
    incidences: Vec<(u32, u32)>,
    patches: Vec<Patch>,
    /// Of cells, then of faces.
    zones: [Vec<(String, Dictionary)>; 2],
}

/// The two `empty` sides of a mesh that is one cell thick.
struct Slab {
    /// Across it.
    axis: usize,
    middle: f64,
}

fn damaged(what: &str) -> String {
    format!("{what}. The mesh is damaged; run checkMesh on it, or write it again.")
}

fn read<T>(
    load: Loader,
    name: &str,
    parse: impl FnOnce(&mut FoamFile) -> Result<T, String>,
) -> Result<T, String> {
    let bytes = load(name)?.ok_or_else(|| damaged(&format!("its file `{name}` is missing")))?;
    parse(&mut FoamFile::new(&bytes, name)?)
}

impl PolyMesh {
    fn read(load: Loader) -> Result<Self, String> {
        let (points, faces) =
            (read(load, "points", |file| file.points())?, read(load, "faces", |file| file.faces())?);
        let [owners, neighbours] = ["owner", "neighbour"].map(|name| read(load, name, |file| file.labels()));
        let (owners, neighbours) = (owners?, neighbours?);
        if owners.len() != faces.count() || neighbours.len() > faces.count() {
            return Err(damaged("`owner` or `neighbour` does not have an entry for each face"));
        }
        if let Some(face) =
            (0..faces.count()).find(|&face| faces.vertices(face).iter().any(|&v| v as usize >= points.len()))
        {
            return Err(damaged(&format!("face {face} has a point that `points` lacks")));
        }
        let (mut patches, mut next) = (Vec::new(), neighbours.len());
        for (name, entries) in read(load, "boundary", |file| file.named_dictionaries())? {
            let count = entries
                .word("nFaces")
                .parse::<u32>()
                .ok()
                .filter(|_| entries.word("startFace").parse() == Ok(next));
            let count = count.ok_or_else(|| {
                damaged("in `boundary`, a patch does not start where the faces before it end")
            })?;
            patches.push(Patch { name, entries, faces: next..next + count as usize });
            next += count as usize;
        }
        if next != faces.count() {
            return Err(damaged("the patches of `boundary` do not end with the last face"));
        }
        let of_side = |cells: &[u32]| cells.iter().copied().zip(0..).collect::<Vec<_>>();
        let mut incidences = [of_side(&owners), of_side(&neighbours)].concat();
        incidences.sort_unstable();
        let [cells, inner] = ["cellZones", "faceZones"].map(|name| {
            load(name)?.map_or(Ok(Vec::new()), |bytes| FoamFile::new(&bytes, name)?.named_dictionaries())
        });
        Ok(Self { points, faces, owners, incidences, patches, zones: [cells?, inner?] })
    }

    fn patches_of<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a Patch> {
        self.patches.iter().filter(move |patch| patch.entries.word("type") == kind && !patch.faces.is_empty())
    }

    fn point(&self, vertex: u32) -> Vector3<f64> {
        self.points[vertex as usize].into()
    }

    fn center(&self, faces: Range<usize>) -> Vector3<f64> {
        let of_face = |face: usize| {
            let vertices = self.faces.vertices(face);
            vertices.iter().map(|&vertex| self.point(vertex)).sum::<Vector3<f64>>() / vertices.len() as f64
        };
        faces.clone().map(of_face).sum::<Vector3<f64>>() / faces.len() as f64
    }

    fn slab(&self) -> Result<Option<Slab>, String> {
        let Some(first) = self.patches_of("empty").next() else { return Ok(None) };
        let (mut low, mut high) = (Vector3::repeat(f64::INFINITY), Vector3::repeat(f64::NEG_INFINITY));
        for point in self.points.iter().map(|&point| Vector3::from(point)) {
            (low, high) = (low.inf(&point), high.sup(&point));
        }
        let lies_on_sides = |&axis: &usize| {
            let is_at = |side: f64, face: usize| {
                let is_near =
                    |&vertex: &u32| (self.point(vertex)[axis] - side).abs() <= 1e-4 * (high - low)[axis];
                self.faces.vertices(face).iter().all(is_near)
            };
            let mut faces = self.patches_of("empty").flat_map(|patch| patch.faces.clone());
            faces.all(|face| is_at(low[axis], face) || is_at(high[axis], face))
        };
        let cells = self.incidences.chunk_by(|a, b| a.0 == b.0).count();
        let covers_cells =
            self.patches_of("empty").map(|patch| patch.faces.len()).sum::<usize>() == 2 * cells;
        let axis = (0..3).rev().find(lies_on_sides).filter(|_| covers_cells).ok_or_else(|| {
            format!(
                "the patch `{}` is empty, but the empty patches are not just the two sides of a mesh that is one cell thick along x, y or z. \
                 Give that patch another type in `boundary`.",
                first.name
            )
        })?;
        Ok(Some(Slab { axis, middle: (low[axis] + high[axis]) / 2.0 }))
    }

    /// The vertices of a face. Those of a `slab` lie on its nearer side.
    fn corners(&self, face: usize, slab: Option<&Slab>) -> Vec<u32> {
        let is_kept = |&vertex: &u32| slab.is_none_or(|slab| self.point(vertex)[slab.axis] < slab.middle);
        self.faces.vertices(face).iter().copied().filter(is_kept).collect()
    }

    /// The shape and the vertices of the cell with these `faces`, unless it is another polyhedron.
    fn cell(&self, faces: &[(u32, u32)], slab: Option<&Slab>) -> Option<(Topology, Vec<u32>)> {
        let faces: Vec<Vec<u32>> = faces.iter().map(|&(_, face)| self.corners(face as usize, slab)).collect();
        if slab.is_none() {
            return recognise(&faces);
        }
        let polygon = faces
            .iter()
            .find(|face| face.len() > 2)
            .filter(|own| own.len() <= 4 && faces.len() == own.len() + 2)?;
        Some((Topology::of_side(polygon.len()), polygon.clone()))
    }

    fn add_cells(&self, slab: Option<&Slab>, contents: &mut Contents) -> Result<(), String> {
        let mut groups_of = FxHashMap::<u32, Vec<u32>>::default();
        for (group, (name, zone)) in (1..).zip(&self.zones[0]) {
            contents.names.insert((3 - usize::from(slab.is_some()), group), name.clone());
            for &cell in &zone.labels {
                let groups = groups_of.entry(cell).or_default();
                groups.extend((groups.len() < MOST_GROUPS).then_some(group));
            }
        }
        let mut others = Vec::new();
        for faces in self.incidences.chunk_by(|a, b| a.0 == b.0) {
            let (cell, groups) = (faces[0].0, groups_of.get(&faces[0].0).map_or(&[][..], Vec::as_slice));
            match self.cell(faces, slab) {
                Some((topology, vertices)) => contents
                    .block(Kind::linear(topology), groups)
                    .push(cell.into(), vertices.into_iter().map(u64::from)),
                None => others.push(faces[0]),
            }
        }
        let Some(&(cell, face)) = others.first() else { return Ok(()) };
        Err(format!(
            "{} of its cells are polyhedra, such as cell {cell} at {}. lpsflow takes hexahedra, prisms, pyramids and tetrahedra, \
             with no hanging points. Mesh with blockMesh or Gmsh, and refine with mesh.refine_near.",
            others.len(),
            describe_point(self.center(face as usize..face as usize + 1).into(), 3)
        ))
    }

    fn add_faces(&self, slab: Option<&Slab>, contents: &mut Contents) {
        let (dimension, mut groups) = (2 - usize::from(slab.is_some()), 1..);
        let mut add = |name: &String, faces: &mut dyn Iterator<Item = usize>, is_patch: bool| {
            let group = groups.next().unwrap_or(0);
            contents.names.insert((dimension, group), name.clone());
            for face in faces.filter(|&face| face < self.faces.count()) {
                let corners = self.corners(face, slab);
                if (dimension + 1..=2 * dimension).contains(&corners.len()) {
                    let block = contents.block(Kind::linear(Topology::of_side(corners.len())), &[group]);
                    block.is_one_sided = is_patch;
                    block.push(self.owners[face].into(), corners.into_iter().map(u64::from));
                }
            }
        };
        self.patches.iter().for_each(|patch| add(&patch.name, &mut patch.faces.clone(), true));
        for (name, zone) in &self.zones[1] {
            add(name, &mut zone.labels.iter().map(|&face| face as usize), false);
        }
    }
}

pub fn parse(load: Loader) -> Result<Contents, String> {
    let (mesh, mut contents) = (PolyMesh::read(load)?, Contents::of_format("OpenFOAM"));
    for (kind, why) in [
        ("wedge", "lpsflow has no axisymmetric equations. Mesh the whole body of revolution"),
        (
            "processor",
            "this is one part of a decomposed mesh. Name the case's folder, after reconstructParMesh if need be",
        ),
    ] {
        if let Some(patch) = mesh.patches_of(kind).next() {
            return Err(format!("the patch `{}` has the type {kind}: {why}.", patch.name));
        }
    }
    let slab = mesh.slab()?;
    mesh.add_cells(slab.as_ref(), &mut contents)?;
    mesh.add_faces(slab.as_ref(), &mut contents);
    let axes = match slab {
        Some(Slab { axis, .. }) => {
            let [x, y] = [[1, 2], [0, 2], [0, 1]][axis];
            let [across, first, second] = [axis, x, y].map(|axis| ["x", "y", "z"][axis]);
            let renamed =
                if axis < 2 { format!("; its {first} and {second} are now x and y") } else { String::new() };
            contents
                .notes
                .add_notable_row("made 2D", format!("the file is one cell thick along {across}{renamed}"));
            vec![x, y]
        }
        None => vec![0, 1, 2],
    };
    let turned =
        |point: Point| -> Point { std::array::from_fn(|axis| axes.get(axis).map_or(0.0, |&own| point[own])) };
    let by_name: FxHashMap<&str, &Patch> =
        mesh.patches.iter().map(|patch| (patch.name.as_str(), patch)).collect();
    for patch in mesh.patches_of("cyclic") {
        if let Some(partner) = by_name
            .get(patch.entries.word("neighbourPatch"))
            .filter(|other| other.faces.len() == patch.faces.len())
        {
            let shift = mesh.center(partner.faces.clone()) - mesh.center(patch.faces.clone());
            contents
                .notes
                .add_period((patch.entries.word("transform") != "rotational").then(|| turned(shift.into())));
        }
    }
    for kind in ["symmetry", "symmetryPlane", "cyclic", "cyclicAMI", "cyclicACMI", "overset"] {
        contents.notes.special.extend(mesh.patches_of(kind).map(|patch| (patch.name.clone(), kind.into())));
    }
    contents.node_tags = (0..mesh.points.len() as u64).collect();
    contents.points = mesh.points.into_iter().map(turned).collect();
    Ok(contents)
}
