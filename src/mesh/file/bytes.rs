//! A mesh file's bytes, uncompressed.

use flate2::read::MultiGzDecoder;
use std::{borrow::Cow, io::Read, path::Path};

/// Some fifty million cells. One rank reads and partitions the file; finer ones come from refinement.
const MAX_BYTES: u64 = 8 << 30;
const TOO_LARGE: &str = "it is larger than the limit of 8 GiB. Mesh more coarsely, and use mesh.refine.";

pub fn load(path: &Path) -> Result<Vec<u8>, String> {
    let unreadable =
        |cause: std::io::Error| format!("cannot read it: {cause}. The path is relative to the case file.");
    // Opening a pipe would wait for its writer.
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err("it is not a regular file".into());
    }
    if metadata.len() > MAX_BYTES {
        return Err(TOO_LARGE.into());
    }
    inflate(std::fs::read(path).map_err(unreadable)?)
}

pub fn inflate(bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes);
    }
    let decoder = || MultiGzDecoder::new(&bytes[..]).take(MAX_BYTES + 1);
    let damaged =
        |cause: std::io::Error| format!("its gzip data are damaged: {cause}. Compress the mesh again.");
    // A first pass finds the size without holding anything.
    let size = std::io::copy(&mut decoder(), &mut std::io::sink()).map_err(damaged)?;
    if size > MAX_BYTES {
        return Err(TOO_LARGE.into());
    }
    let mut plain = Vec::with_capacity(size as usize);
    decoder().read_to_end(&mut plain).map_err(damaged)?;
    Ok(plain)
}

/// Without a byte-order mark, and with UTF-16 turned into UTF-8.
pub fn narrowed(bytes: &[u8]) -> Cow<'_, [u8]> {
    match bytes.iter().take(4).any(|&byte| byte == 0) {
        true => Cow::Owned(crate::text::decode(bytes).into_owned().into_bytes()),
        false => Cow::Borrowed(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)),
    }
}
