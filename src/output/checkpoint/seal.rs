//! A checksum of the whole file, kept as text in HDF5's user block.
//!
//! It covers HDF5's own metadata too, and is checked before the library sees the file: damaged
//! metadata can crash HDF5, or hang the ranks inside it.

use super::blocks::block_of;
use crate::{Error, Result, error::Writing, parallel::World};
use std::{fs::File, io, os::unix::fs::FileExt, path::Path};

pub const LENGTH: usize = 512;
const TITLE: &str = "lpsflow checkpoint\n";
const CHUNK: usize = 1 << 20;

fn text(bytes: u64, checksum: u64) -> Vec<u8> {
    let mut text = format!("{TITLE}bytes {bytes}\nxxh3 {checksum:016x}\n").into_bytes();
    text.resize(LENGTH, 0);
    text
}

/// This rank's share of the checksum: the exclusive or of the chunks' hashes, each seeded by its number.
fn share_of_checksum(world: World, path: &Path, bytes: u64) -> io::Result<u64> {
    let (file, mut buffer, length) = (File::open(path)?, vec![0; CHUNK], bytes as usize - LENGTH);
    block_of(world.rank, world.size, length.div_ceil(CHUNK)).try_fold(0, |checksum, chunk| {
        let buffer = &mut buffer[..CHUNK.min(length - chunk * CHUNK)];
        file.read_exact_at(buffer, (LENGTH + chunk * CHUNK) as u64)?;
        Ok(checksum ^ xxhash_rust::xxh3::xxh3_64_with_seed(buffer, chunk as u64))
    })
}

/// Collective. Seals a file that HDF5 has closed.
pub fn apply(world: World, path: &Path) -> Result<()> {
    let bytes = world.share(|| path.metadata().map(|metadata| metadata.len()).writing(path))?;
    let checksum = world.xor(world.agree(share_of_checksum(world, path, bytes).writing(path))?);
    world.on_root(|| {
        let file = File::options().write(true).open(path).writing(path)?;
        file.write_all_at(&text(bytes, checksum), 0).and_then(|()| file.sync_data()).writing(path)
    })
}

/// Collective. Why a file is not a sound checkpoint, if it is not. A file that cannot be read at all
/// is an error: it may be sound, and must not be passed over.
pub fn damage(world: World, path: &Path) -> Result<Option<String>> {
    let unreadable = |cause: io::Error| Error::Input(format!("cannot read {}: {cause}", path.display()));
    let (bytes, seal): (u64, Vec<u8>) = world.share(|| {
        let mut seal = Vec::new();
        File::open(path)
            .and_then(|file| io::Read::read_to_end(&mut io::Read::take(&file, LENGTH as u64), &mut seal))
            .map_err(unreadable)?;
        Ok((path.metadata().map_err(unreadable)?.len(), seal))
    })?;
    let lines = String::from_utf8_lossy(&seal);
    let Some(sealed_bytes) = lines
        .strip_prefix(TITLE)
        .and_then(|rest| rest.lines().next()?.strip_prefix("bytes ")?.parse::<u64>().ok())
    else {
        return Ok(Some("it does not begin as an lpsflow checkpoint does".into()));
    };
    if bytes != sealed_bytes || bytes <= LENGTH as u64 {
        return Ok(Some(format!("it has {bytes} bytes in place of {sealed_bytes}")));
    }
    let checksum = world.xor(world.agree(share_of_checksum(world, path, bytes).map_err(unreadable))?);
    Ok((seal != text(bytes, checksum)).then(|| "its checksum does not match".into()))
}
