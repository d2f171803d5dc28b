//! Makes sure of the disk space before HDF5 writes. It does not survive a failed write: it hangs in
//! parallel, and crashes alone.

use rustix::{fs::FallocateFlags, io::Errno};
use std::{fs::File, io, path::Path};

/// For HDF5's own records.
const OVERHEAD: u64 = 64 << 10;

/// Sets aside room for that many `bytes` of data in a file, which is made if it is not there. If the file system cannot, checks that
/// they are free now.
pub fn reserve(path: &Path, bytes: u64) -> io::Result<()> {
    let (file, bytes) = (File::options().create(true).append(true).open(path)?, bytes + OVERHEAD);
    match rustix::fs::fallocate(&file, FallocateFlags::KEEP_SIZE, 0, bytes) {
        Ok(()) => Ok(()),
        Err(cause @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => Err(cause.into()),
        Err(_) => match rustix::fs::fstatvfs(&file) {
            Ok(disk) if disk.f_blocks > 0 && disk.f_bavail.saturating_mul(disk.f_frsize) < bytes => {
                Err(Errno::NOSPC.into())
            }
            _ => Ok(()),
        },
    }
}
