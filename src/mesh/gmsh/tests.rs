use super::*;
use proptest::{prelude::*, test_runner::RngSeed};

const SAMPLES: [&[u8]; 4] = [
    include_bytes!("../../../tests/meshes/sector-22.msh"),
    include_bytes!("../../../tests/meshes/sector-22-binary.msh"),
    include_bytes!("../../../tests/meshes/sector-41.msh"),
    include_bytes!("../../../tests/meshes/sector-41-binary.msh"),
];

fn load(bytes: &[u8]) -> Result<usize, String> {
    Ok(parse(bytes)?.into_domain(0)?.forest.root_count())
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

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_mutated_file_loads_or_gets_a_short_message(
        sample in 0..4_usize,
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..3, prop_oneof![any::<u8>(), 0..9_u8, b'0'..=b'9', Just(b'-')]), 1..4),
    ) {
        let mut bytes = SAMPLES[sample].to_vec();
        for (place, kind, byte) in edits {
            let place = place.index(bytes.len());
            match kind {
                0 => bytes[place] = byte,
                1 => bytes.insert(place, byte),
                _ => drop(bytes.remove(place)),
            }
        }
        match load(&bytes) {
            Ok(cells) => prop_assert!((1..=4).contains(&cells)),
            Err(message) => prop_assert!(message.len() < 700),
        }
    }
}
