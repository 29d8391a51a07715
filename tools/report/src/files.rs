//! Files that are replaced in one step, so that a failure or a kill never leaves half of one.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use warpline::atomic_file::{AtomicFile, resolve};

use crate::printable;

/// A file being written. Until [`commit`](Self::commit), whatever was at its path stays whole.
/// Every error names the file.
#[derive(Debug)]
pub struct PendingFile {
    path: PathBuf,
    file: AtomicFile,
}

impl PendingFile {
    /// Starts the file, so that a bad path is found before the work that fills it.
    ///
    /// # Errors
    /// If the path is a folder, is read-only, or its folder is missing or cannot be written.
    pub fn create(path: &Path) -> io::Result<Self> {
        let file = AtomicFile::create(path).map_err(|cause| unwritable(path, &cause))?;
        Ok(Self { path: path.to_owned(), file })
    }

    /// Whether the path is a regular file, or will be one. A device or a pipe is written in place.
    pub fn is_regular(&self) -> bool {
        self.file.is_regular()
    }

    /// Puts the file in place, in one step.
    ///
    /// # Errors
    /// If the disk is full, or the file cannot be renamed.
    pub fn commit(self) -> io::Result<()> {
        self.file.commit().map_err(|cause| unwritable(&self.path, &cause))
    }

    /// Keeps what was written, if anything was, beside the old file, and says where.
    pub fn salvage(self) -> Option<PathBuf> {
        self.file.salvage()
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|cause| unwritable(&self.path, &cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush().map_err(|cause| unwritable(&self.path, &cause))
    }
}

/// Writes `content` to `path` through a [`PendingFile`].
///
/// # Errors
/// As [`PendingFile::create`] and [`PendingFile::commit`].
pub fn write(path: &Path, content: impl AsRef<[u8]>) -> io::Result<()> {
    let mut file = PendingFile::create(path)?;
    file.write_all(content.as_ref())?;
    file.commit()
}

/// Whether writing one of the paths would replace the other.
pub fn same_file(one: &Path, other: &Path) -> bool {
    let is_stream = fs::metadata(one).is_ok_and(|existing| !existing.is_file());
    !is_stream && matches!((resolve(one), resolve(other)), (Ok(one), Ok(other)) if one == other)
}

/// A path as messages show it.
pub fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

fn unwritable(path: &Path, cause: &io::Error) -> io::Error {
    io::Error::new(
        cause.kind(),
        format!("cannot write {}: {}", shown(path), printable(&cause.to_string())),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn replacing_old_text(folder: &Path) -> (PathBuf, PendingFile) {
        let path = folder.join("out.txt");
        fs::write(&path, "old").unwrap();
        let mut file = PendingFile::create(&path).unwrap();
        file.write_all(b"new").unwrap();
        (path, file)
    }

    #[test]
    fn a_file_dropped_before_its_commit_leaves_only_the_old_one() {
        let folder = tempfile::tempdir().unwrap();
        let (path, file) = replacing_old_text(folder.path());
        drop(file);
        assert_eq!(fs::read_to_string(path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_salvaged_file_lies_beside_the_old_one() {
        let folder = tempfile::tempdir().unwrap();
        let (path, file) = replacing_old_text(folder.path());
        assert_eq!(fs::read_to_string(file.salvage().unwrap()).unwrap(), "new");
        assert_eq!(fs::read_to_string(path).unwrap(), "old");
    }

    #[cfg(unix)]
    #[test]
    fn a_commit_writes_through_a_link_and_keeps_the_permissions() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let (target, link) = (folder.path().join("target"), folder.path().join("link"));
        fs::write(&target, "old").unwrap();
        fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
        symlink(&target, &link).unwrap();
        let mut file = PendingFile::create(&link).unwrap();
        file.write_all(b"new").unwrap();
        file.commit().unwrap();
        assert!(link.is_symlink() && same_file(&link, &target));
        assert_eq!(fs::read_to_string(&target).unwrap(), "new");
        assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o640);
    }
}
