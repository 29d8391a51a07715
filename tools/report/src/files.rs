//! Files that are replaced in one step, so that a failure or a kill never leaves half of one.
//!
//! The content goes to a temporary file in the same folder, which is synced and then renamed.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use crate::printable;

/// How many characters of a file's name go into the name of its temporary file. Even at four bytes
/// each, they fit in the 255 bytes that a name may have.
const DRAFT_NAME_CHARS: usize = 50;

/// A file being written. Until [`commit`](Self::commit), whatever was at its path stays whole.
#[derive(Debug)]
pub struct PendingFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// `None` for a device or a pipe, which is written in place.
    draft: Option<Draft>,
}

#[derive(Debug)]
struct Draft {
    temporary: TempPath,
    /// The path with its links followed, so that a link is written through and not replaced.
    target: PathBuf,
}

impl PendingFile {
    /// Starts the file, so that a bad path is found before the work that fills it.
    ///
    /// # Errors
    /// If the path is a folder, is read-only, or its folder is missing or cannot be written.
    pub fn create(path: &Path) -> io::Result<Self> {
        let (file, draft) = open(path).map_err(|cause| unwritable(path, &cause))?;
        Ok(Self { path: path.to_owned(), writer: BufWriter::new(file), draft })
    }

    /// Whether the path is a regular file, or will be one.
    pub fn is_regular(&self) -> bool {
        self.draft.is_some()
    }

    /// Puts the file in place, in one step.
    ///
    /// # Errors
    /// If the disk is full, or the rename fails. The error then says where the content is.
    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        let Some(Draft { temporary, target }) = self.draft else { return Ok(()) };
        self.writer.get_ref().sync_all().map_err(|cause| unwritable(&self.path, &cause))?;
        temporary.persist(target).map_err(|refusal| {
            let error = unwritable(&self.path, &refusal.error);
            let Ok(kept) = refusal.path.keep() else { return error };
            io::Error::new(error.kind(), format!("{error}; it is in {}", shown(&kept)))
        })
    }

    /// Keeps what was written, if anything was, beside the old file, and says where.
    pub fn salvage(mut self) -> Option<PathBuf> {
        self.writer.flush().ok()?;
        let written = self.writer.get_ref().metadata().ok()?.len();
        self.draft.filter(|_| written > 0)?.temporary.keep().ok()
    }
}

/// Errors name the file.
impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|cause| unwritable(&self.path, &cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|cause| unwritable(&self.path, &cause))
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

/// Writes a file that belongs to the program and that several processes may write at once. Unless
/// `replace` is true, a file that is already at `path` stays, and that is no error.
///
/// # Errors
/// If the folder cannot be written or the disk is full. The error does not name the file.
pub fn write_shared(path: &Path, content: impl AsRef<[u8]>, replace: bool) -> io::Result<()> {
    let mut file = temporary_beside(path)?;
    file.as_file_mut().write_all(content.as_ref())?;
    file.as_file().sync_all()?;
    match if replace { file.persist(path) } else { file.persist_noclobber(path) } {
        Err(refusal) if refusal.error.kind() != io::ErrorKind::AlreadyExists => Err(refusal.error),
        _ => Ok(()),
    }
}

fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let (Some(folder), Some(name)) = (target.parent(), target.file_name()) else {
        return Err(io::Error::other("it names no file"));
    };
    let prefix: String = name.to_string_lossy().chars().take(DRAFT_NAME_CHARS).collect();
    // `tempfile_in` would make the file private to its owner, and results are often a group's.
    tempfile::Builder::new()
        .prefix(&format!("{prefix}."))
        .suffix(".partial")
        .make_in(folder, |path| File::create_new(path))
}

fn open(path: &Path) -> io::Result<(File, Option<Draft>)> {
    let existing = fs::metadata(path).ok();
    let ends_as_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    if ends_as_folder || existing.as_ref().is_some_and(fs::Metadata::is_dir) {
        return Err(io::Error::other("it is a folder"));
    }
    if let Some(existing) = &existing {
        let file = File::options().append(true).open(path)?;
        // `/dev/stdout` leads to a regular file when the shell has redirected it.
        if !existing.is_file() || (path.starts_with("/dev") && path.is_symlink()) {
            return Ok((file, None));
        }
        if existing.permissions().readonly() {
            return Err(io::Error::other("it is read-only"));
        }
    }
    let target = resolve(path)?;
    let (file, temporary) = temporary_beside(&target)?.into_parts();
    if let Some(existing) = existing {
        // Some file systems have no permissions to carry over.
        let _ = file.set_permissions(existing.permissions());
    }
    Ok((file, Some(Draft { temporary, target })))
}

/// The canonical form of a path whose folder exists, whether or not the file does.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    match path.canonicalize() {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            let path = std::path::absolute(path)?;
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
                return Err(cause);
            };
            let missing = |_| io::Error::other("its folder does not exist");
            Ok(folder.canonicalize().map_err(missing)?.join(name))
        }
        resolved => resolved,
    }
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
    io::Error::new(cause.kind(), format!("cannot write {}: {cause}", shown(path)))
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
