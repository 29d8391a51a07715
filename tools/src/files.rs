//! Output files that are refused before the work starts, and replaced only once it is done.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;
use warpline_models::text::printable;

use crate::failure::Failure;

/// How much of a file's name its draft repeats: at four bytes each, it still fits in a name.
const DRAFT_NAME_CHARS: usize = 50;

/// A file being written. Until [`commit`](Self::commit), whatever was at its path stays whole.
pub(crate) struct PendingFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// `None` for a device or a pipe, which is written in place.
    draft: Option<Draft>,
}

struct Draft {
    temporary: TempPath,
    /// The path with its links followed, so that a link is written through and not replaced.
    target: PathBuf,
}

impl PendingFile {
    pub(crate) fn create(path: &Path) -> Result<Self, Failure> {
        let (file, draft) = open(path).map_err(|cause| Failure::usage(unwritable(path, &cause)))?;
        Ok(Self { path: path.to_owned(), writer: BufWriter::new(file), draft })
    }

    /// Whether the path is a regular file, or will be one.
    pub(crate) fn is_regular(&self) -> bool {
        self.draft.is_some()
    }

    /// Puts the file in place, in one step.
    pub(crate) fn commit(mut self) -> Result<(), Failure> {
        self.flush().map_err(Failure::failed)?;
        let Some(Draft { temporary, target }) = self.draft else { return Ok(()) };
        let failed = |cause: &io::Error| Failure::failed(unwritable(&self.path, cause));
        self.writer.get_ref().sync_all().map_err(|cause| failed(&cause))?;
        temporary.persist(target).map_err(|refusal| match refusal.path.keep() {
            Ok(kept) => failed(&refusal.error).with_note(format!("it is in {}", shown(&kept))),
            Err(_) => failed(&refusal.error),
        })
    }

    /// Keeps what was written, if anything was, beside the old file, and says where.
    pub(crate) fn salvage(mut self) -> Option<PathBuf> {
        self.writer.flush().ok()?;
        let written = self.writer.get_ref().metadata().ok()?.len();
        self.draft.filter(|_| written > 0)?.temporary.keep().ok()
    }

    fn named(&self, cause: &io::Error) -> io::Error {
        io::Error::new(cause.kind(), unwritable(&self.path, cause))
    }
}

/// Errors name the file.
impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|cause| self.named(&cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|cause| self.named(&cause))
    }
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
    let (Some(folder), Some(name)) = (target.parent(), target.file_name()) else {
        return Err(io::Error::other("it names no file"));
    };
    let prefix: String = name.to_string_lossy().chars().take(DRAFT_NAME_CHARS).collect();
    let (file, temporary) = tempfile::Builder::new()
        .prefix(&format!("{prefix}."))
        .suffix(".partial")
        .make_in(folder, |draft| File::create_new(draft))?
        .into_parts();
    if let Some(existing) = existing {
        // Some file systems have no permissions to carry over.
        let _ = file.set_permissions(existing.permissions());
    }
    Ok((file, Some(Draft { temporary, target })))
}

/// The one spelling of a path whose folder exists, whether or not the file does.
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
pub(crate) fn same_file(one: &Path, other: &Path) -> bool {
    let is_stream = fs::metadata(one).is_ok_and(|existing| !existing.is_file());
    !is_stream && matches!((resolve(one), resolve(other)), (Ok(one), Ok(other)) if one == other)
}

/// A path as messages show it.
pub(crate) fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

fn unwritable(path: &Path, cause: &io::Error) -> String {
    format!("cannot write {}: {cause}", shown(path))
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
