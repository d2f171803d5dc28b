use super::*;
use crate::mesh::{
    Domain,
    geometry::SurfaceKind,
    tests::{face_points, patches, volume},
};
use proptest::{prelude::*, test_runner::RngSeed};

const SAMPLES: [&[u8]; 4] = [
    include_bytes!("../../../tests/meshes/sector-22.msh"),
    include_bytes!("../../../tests/meshes/sector-22-binary.msh"),
    include_bytes!("../../../tests/meshes/sector-41.msh"),
    include_bytes!("../../../tests/meshes/sector-41-binary.msh"),
];

const WHOLE: Choice = Choice { scale: 1.0, fluid: &[] };

fn domain_of(contents: Contents, refine: u8) -> Result<Domain, String> {
    CoarseMesh::new(contents, &WHOLE)?.into_domain(refine, false, &|_| true)
}

fn load(bytes: &[u8]) -> Result<usize, String> {
    Ok(domain_of(parse(bytes.to_vec())?, 0)?.forest.root_count())
}

#[test]
fn no_truncated_file_passes_for_a_whole_one() {
    for sample in SAMPLES {
        assert_eq!(load(sample), Ok(2));
        let end = sample.windows(12).position(|window| window == b"$EndElements").unwrap() + 12;
        assert!((0..end).all(|length| load(&sample[..length]).is_err()));
    }
}

#[test]
fn a_huge_count_is_refused_before_anything_is_allocated() {
    for header in
        ["2.2 0 8\n$EndMeshFormat\n$Nodes\n999999999999", "4.1 0 8\n$EndMeshFormat\n$Nodes\n1 2000000000 1 1"]
    {
        assert!(
            load(format!("$MeshFormat\n{header}\n1 0 0 0\n").as_bytes())
                .unwrap_err()
                .contains("more than the file can hold")
        );
    }
}

/// Format 2.2. An element is its type, its group and its nodes.
fn file(points: &[[f64; 3]], elements: &[(u32, u32, Vec<usize>)]) -> Vec<u8> {
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", points.len());
    for (tag, [x, y, z]) in points.iter().enumerate() {
        text += &format!("{} {x} {y} {z}\n", tag + 1);
    }
    text += &format!("$EndNodes\n$Elements\n{}\n", elements.len());
    for (tag, (kind, group, nodes)) in elements.iter().enumerate() {
        let nodes: Vec<String> = nodes.iter().map(|node| (node + 1).to_string()).collect();
        text += &format!("{} {kind} 1 {group} {}\n", tag + 1, nodes.join(" "));
    }
    (text + "$EndElements\n").into()
}

/// The unit ball as one simplex an orthant, of either orientation. At second order, its rim's edges bulge by this factor.
fn ball(dimension: usize, bulge: Option<f64>) -> Vec<u8> {
    let along = |axis: usize, sign: f64| nalgebra::Vector3::ith(axis, sign);
    let mut points = vec![along(0, 0.0)];
    points.extend((0..dimension).flat_map(|axis| [along(axis, 1.0), along(axis, -1.0)]));
    let mut elements = Vec::new();
    for orthant in 0..1 << dimension {
        let rim: Vec<usize> = (0..dimension).map(|axis| 1 + 2 * axis + (orthant >> axis & 1)).collect();
        let mut nodes = [&[0], &rim[..]].concat();
        nodes.rotate_left(orthant % (dimension + 1));
        if let Some(bulge) = bulge {
            for [from, to] in
                [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]].into_iter().take(3 * dimension - 3)
            {
                let factor = if nodes[from] * nodes[to] == 0 { 0.5 } else { 0.5 * bulge };
                points.push((points[nodes[from]] + points[nodes[to]]) * factor);
                nodes.push(points.len() - 1);
            }
        }
        elements.push(([[2, 9], [4, 11]][dimension - 2][usize::from(bulge.is_some())], 2, nodes));
        elements.push((dimension as u32 - 1, 1, rim));
    }
    file(&points.into_iter().map(Into::into).collect::<Vec<_>>(), &elements)
}

#[test]
fn simplices_converge_to_the_shape_that_their_nodes_or_an_exact_surface_give() {
    use std::f64::consts::{PI, SQRT_2};
    // The straight cells have the volumes 2 and 4/3. A parabola adds 2/3 of chord times height.
    for (dimension, bulge, is_exact, expected) in [
        (2, None, false, 2.0),
        (3, None, false, 4.0 / 3.0),
        (3, Some(1.0), false, 4.0 / 3.0),
        (2, Some(SQRT_2), false, 2.0 + 8.0 / 3.0 * (SQRT_2 - 1.0)),
        (2, None, true, PI),
        (3, None, true, 4.0 / 3.0 * PI),
        (3, Some(SQRT_2), true, 4.0 / 3.0 * PI),
    ] {
        let mut domain = domain_of(parse(ball(dimension, bulge)).unwrap(), 4).unwrap();
        if is_exact {
            domain.curve(&[(0, SurfaceKind::Sphere)]).unwrap();
        }
        let total: f64 = patches(&domain).map(|cell| volume(&domain, cell).abs()).sum();
        assert!((total / expected - 1.0).abs() < 0.01, "{total} for {expected}");
        for (cell, face) in
            patches(&domain).step_by(7).flat_map(|cell| (0..=dimension).map(move |face| (cell, face)))
        {
            let beyond =
                domain.forest.neighbour(cell, face).map(|(other, face)| face_points(&domain, other, face));
            for own in face_points(&domain, cell, face) {
                match &beyond {
                    Some(points) => assert!(points.iter().any(|point| (point - own).norm() < 1e-13)),
                    None => assert!(!is_exact || (own.norm() - 1.0).abs() < 1e-13),
                }
            }
        }
    }
}

#[test]
fn faulty_cells_are_refused_with_their_place() {
    let plane = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0], [2.0, 0.0, 0.0]];
    // Its Jacobian is negative at every probe, though its corners run anticlockwise.
    let turned_over = [[-1.0, 0.0], [1.0, 0.0], [0.0, 0.01], [0.0, 0.3], [0.5, 0.005], [-0.5, 0.005]]
        .map(|[x, y]| [x, y, 0.0]);
    for (bytes, expected) in [
        (file(&plane, &[(4, 1, vec![1, 4, 2, 0]), (7, 1, vec![0, 1, 2, 3, 4])]), "is tangled"),
        (file(&plane, &[(2, 1, vec![0, 1, 4])]), "element 1 at (1, 0) is tangled"),
        (file(&turned_over, &[(9, 1, (0..6).collect())]), "is tangled"),
        (ball(2, Some(0.2)), "is tangled"),
        (ball(3, Some(0.2)), "is tangled"),
    ] {
        let message = load(&bytes).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

fn sample(name: &str) -> Option<Vec<u8>> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/meshes").join(name)).ok()
}

/// Each is a file, or one in a polyMesh folder.
const NAMES: [&str; 22] = [
    "sector-22.msh",
    "sector-22-binary.msh",
    "sector-41.msh",
    "sector-41-binary.msh",
    "duct-40.msh",
    "duct-partitioned.msh",
    "mixed.su2",
    "duct.unv",
    "duct-classic.exo",
    "duct-nc4.exo",
    "mixed-edges.exo",
    "duct-text/points",
    "duct-text/faces",
    "duct-text/owner",
    "duct-gzip/neighbour.gz",
    "channel-baffle/boundary",
    "channel-cyclic/boundary",
    "channel-cyclic/points",
    "channel-cyclic/faceZones",
    "mixed-binary/faces",
    "mixed-binary/neighbour",
    "mixed-binary/cellZones",
];

/// The roots of a sample whose file of this `name` has other `bytes`.
fn load_as(name: &str, bytes: &[u8]) -> Result<usize, String> {
    let Some((folder, changed)) = name.split_once('/') else { return load(bytes) };
    let loader = |file: &str| {
        let stored =
            || sample(&format!("{folder}/{file}")).or_else(|| sample(&format!("{folder}/{file}.gz")));
        if changed.trim_end_matches(".gz") == file { Some(bytes.to_vec()) } else { stored() }
            .map(bytes::inflate)
            .transpose()
    };
    Ok(domain_of(foam::parse(&loader)?, 0)?.forest.root_count())
}

#[test]
fn a_file_of_any_format_that_is_cut_short_is_refused() {
    for name in NAMES {
        let bytes = sample(name).unwrap();
        let whole = load_as(name, &bytes).unwrap();
        // What follows the last of the data is a comment, or the like.
        for length in (0..bytes.len()).step_by(1 + bytes.len() / 200) {
            let found = load_as(name, &bytes[..length]);
            assert!(found.is_err() || found == Ok(whole) && length > bytes.len() / 2, "{name}, {length}");
        }
    }
}

#[test]
fn polyhedra_are_counted() {
    // Two cells of the duct become one.
    let merged = |file: &str| {
        let text = sample(&format!("duct-text/{file}")).map(|bytes| String::from_utf8(bytes).unwrap());
        let has_cells = ["owner", "neighbour"].contains(&file);
        Ok(text.map(|text| {
            if has_cells { text.replace("\n1\n", "\n0\n").replace("\n1\n", "\n0\n") } else { text }.into()
        }))
    };
    let message = foam::parse(&merged).err().unwrap();
    assert!(message.contains("1 of its cells are polyhedra, such as cell 0 at ("), "{message}");
}

/// The suite tries few. `LPSFLOW_MUTATIONS` asks for more.
fn mutations() -> u32 {
    std::env::var("LPSFLOW_MUTATIONS").map_or(20_000, |count| count.parse().unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: mutations(), rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_mutated_file_loads_or_gets_a_short_message(
        name in prop::sample::select(&NAMES[..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..5, prop_oneof![any::<u8>(), 0..9_u8, b'0'..=b'9', Just(b'-'), Just(255)]), 1..4),
    ) {
        let mut bytes = sample(name).unwrap();
        for (place, kind, byte) in edits {
            let place = place.index(bytes.len());
            match kind {
                0 => bytes.insert(place, byte),
                1 => drop(bytes.remove(place)),
                _ => bytes[place] = byte,
            }
        }
        // The sectors have two cells. The other samples are larger, and may be split.
        let most = if name.starts_with("sector") { 4 } else { 2000 };
        match load_as(name, &bytes) {
            Ok(cells) => prop_assert!((1..=most).contains(&cells)),
            Err(message) => prop_assert!(message.len() < 700),
        }
    }
}
