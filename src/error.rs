//! The one error type, sorted by who can cure the fault.

use std::{fmt::Display, path::Path};

/// Why a command failed. Each message says what happened, where, and what to try.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The case, the mesh, a checkpoint or the command line is wrong.
    #[error("{0}")]
    Input(String),
    /// A solve did not converge, or the flow blew up.
    #[error("{0}")]
    Solver(String),
    /// The machine failed, as when a disk is full.
    #[error("{0}")]
    System(String),
    /// A call into PETSc failed. Unlike the others, this may have happened on some ranks only.
    #[error("{0}")]
    Library(String),
}

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The exit status that reports this error.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Solver(_) => 3,
            Self::System(_) | Self::Library(_) => 1,
        }
    }

    pub(crate) fn with_status(status: u8, message: String) -> Self {
        match status {
            2 => Self::Input(message),
            3 => Self::Solver(message),
            _ => Self::System(message),
        }
    }
}

/// Names the file behind a failed write.
pub(crate) trait Writing<T> {
    fn writing(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> Writing<T> for std::result::Result<T, E> {
    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|cause| {
            Error::System(format!(
                "cannot write {}: {cause}. Check the folder's permissions, the free space and your quota.",
                path.display()
            ))
        })
    }
}
