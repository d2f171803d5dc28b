//! The mean stresses on boundaries. Each row names its node by a patch and a place in it, which no partition changes.

use crate::{analysis::SurfaceMean, output::hdf::Writer, space::Space};
use rustc_hash::FxHashMap;

const GROUP: &str = "statistics/surfaces";

/// The two numbers of each owned node that is `wanted`.
fn keys(space: &Space, wanted: impl Fn(u32) -> bool) -> Vec<(u32, [u64; 2])> {
    let mut keys = Vec::new();
    for (patch, &cell) in space.level.owned_patches().iter().enumerate() {
        let nodes = space.home_nodes(patch).filter(|&(_, node)| wanted(node as u32));
        keys.extend(nodes.map(|(index, node)| (node as u32, [space.level.tree.ordinal(cell), index as u64])));
    }
    keys
}

/// Collective. Each node has so many moments `of_scalars`.
pub fn write(file: &mut Writer, space: &Space, means: &[SurfaceMean], of_scalars: usize) -> hdf5::Result<()> {
    for (index, mean) in means.iter().enumerate() {
        if index == 0 {
            file.group(GROUP)?;
        }
        let (group, place) = (format!("{GROUP}/{index}"), |node: u32| mean.nodes.binary_search(&node).ok());
        let row = |(node, [patch, index]): (u32, [u64; 2])| {
            let place = place(node)?;
            let moments =
                mean.moments[place].iter().chain(&mean.of_scalars[place * of_scalars..][..of_scalars]);
            Some([patch, index].into_iter().chain(moments.map(|moment| moment.to_bits())))
        };
        let own: Vec<_> =
            keys(space, |node| place(node).is_some()).into_iter().filter_map(row).flatten().collect();
        let all = space.world().gather(&own);
        let mut rows: Vec<_> = all.chunks_exact(6 + of_scalars).collect();
        rows.sort_unstable();
        file.group(&group)?;
        file.attribute(&group, "start", mean.start)?;
        file.attribute(&group, "duration", mean.duration)?;
        file.shared(&format!("{group}/name"), &[], mean.name.as_bytes())?;
        file.shared(
            &format!("{group}/nodes"),
            &[2],
            &rows.iter().flat_map(|row| &row[..2]).copied().collect::<Vec<_>>(),
        )?;
        for (name, columns) in [("moments", 2..6), ("scalar_moments", 6..6 + of_scalars)]
            .into_iter()
            .filter(|(_, columns)| !columns.is_empty())
        {
            let moments: Vec<f64> =
                rows.iter().flat_map(|row| &row[columns.clone()]).map(|&bits| f64::from_bits(bits)).collect();
            file.shared(&format!("{group}/{name}"), &[columns.len()], &moments)?;
        }
    }
    Ok(())
}

/// Each with this rank's nodes.
pub fn read(file: &hdf5::File, space: &Space) -> hdf5::Result<Vec<SurfaceMean>> {
    if !file.link_exists(GROUP) {
        return Ok(Vec::new());
    }
    let on_boundary = space.nodes_on(|_| true);
    let keys = keys(space, |node| on_boundary.binary_search(&node).is_ok());
    let nodes: FxHashMap<[u64; 2], u32> = keys.into_iter().map(|(node, key)| (key, node)).collect();
    let mean = |index: u64| {
        let group = file.group(&format!("{GROUP}/{index}"))?;
        let (keys, moments) =
            (group.dataset("nodes")?.read_raw::<u64>()?, group.dataset("moments")?.read_raw::<f64>()?);
        let of_scalars = match group.link_exists("scalar_moments") {
            true => group.dataset("scalar_moments")?.read_raw::<f64>()?,
            false => Vec::new(),
        };
        let (keys, moments) = (keys.as_chunks().0, moments.as_chunks::<4>().0);
        let mut own: Vec<_> =
            (0..).zip(keys).filter_map(|(row, key)| Some((*nodes.get(key)?, row))).collect();
        own.sort_unstable();
        let width = of_scalars.len() / keys.len().max(1);
        let of_scalars =
            own.iter().flat_map(|&(_, row)| &of_scalars[row * width..][..width]).copied().collect();
        let (nodes, moments) = own.into_iter().map(|(node, row)| (node, moments[row])).unzip();
        Ok(SurfaceMean {
            name: String::from_utf8_lossy(&group.dataset("name")?.read_raw()?).into_owned(),
            start: group.attr("start")?.read_scalar()?,
            duration: group.attr("duration")?.read_scalar()?,
            nodes,
            moments,
            of_scalars,
        })
    };
    (0..file.group(GROUP)?.len()).map(mean).collect()
}
