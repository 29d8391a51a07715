//! Writes a file so that its path always holds either the old contents or all of the new ones.
//!
//! Snapshots, reports and study results are all written this way. The module is public for
//! Warpline's other crates, and is no part of the promised interface.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// How much of a file's name its temporary file repeats. At four bytes a character, this still
/// fits in the 255 bytes that a name may have.
const NAME_CHARS: usize = 50;

/// A buffered writer of `NAME.XXXXXX.partial`, which [`commit`](Self::commit) renames to `NAME`.
/// Dropping it deletes the temporary file.
#[derive(Debug)]
pub struct AtomicFile {
    writer: BufWriter<File>,
    /// `None` for a device or a pipe, which is written in place.
    temporary: Option<Temporary>,
}

#[derive(Debug)]
struct Temporary {
    path: PathBuf,
    /// The final path with its links followed, so that a link is written through and not replaced.
    target: PathBuf,
    delete_on_drop: bool,
}

impl AtomicFile {
    /// Starts to write `path`. An old file there stays as it is, and passes on its permissions.
    pub fn create(path: &Path) -> io::Result<Self> {
        let old = fs::metadata(path).ok();
        let ends_as_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        if ends_as_folder || old.as_ref().is_some_and(fs::Metadata::is_dir) {
            return Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder"));
        }
        if let Some(old) = &old {
            let file = File::options().append(true).open(path)?;
            // `/dev/stdout` leads to a regular file when the shell has redirected it.
            if !old.is_file() || (path.starts_with("/dev") && path.is_symlink()) {
                return Ok(Self { writer: BufWriter::new(file), temporary: None });
            }
            if old.permissions().readonly() {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
        }
        let (file, temporary) = Temporary::beside(resolve(path)?)?;
        if let Some(old) = old {
            // Some file systems have no permissions to carry over.
            let _ = file.set_permissions(old.permissions());
        }
        Ok(Self { writer: BufWriter::new(file), temporary: Some(temporary) })
    }

    /// Whether the path is a regular file, or will be one.
    pub fn is_regular(&self) -> bool {
        self.temporary.is_some()
    }

    /// Puts the file in place, in one step. If only the renaming fails, the complete temporary
    /// file is kept, and the error names it.
    pub fn commit(mut self) -> io::Result<()> {
        self.writer.flush()?;
        let Some(temporary) = &mut self.temporary else { return Ok(()) };
        self.writer.get_ref().sync_all()?;
        temporary.delete_on_drop = false;
        fs::rename(&temporary.path, &temporary.target).map_err(|cause| {
            let kept = temporary.path.display();
            io::Error::new(cause.kind(), format!("{cause}; the new contents are in {kept}"))
        })
    }

    /// Keeps the temporary file if anything was written to it, and returns its path.
    pub fn salvage(mut self) -> Option<PathBuf> {
        self.writer.flush().ok()?;
        let written = self.writer.get_ref().metadata().ok()?.len();
        let temporary = self.temporary.as_mut().filter(|_| written > 0)?;
        temporary.delete_on_drop = false;
        Some(temporary.path.clone())
    }
}

impl Write for AtomicFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.writer.seek(position)
    }
}

impl Temporary {
    fn beside(target: PathBuf) -> io::Result<(File, Self)> {
        let name = target.file_name().ok_or_else(|| io::Error::other("it names no file"))?;
        let name: String = name.to_string_lossy().chars().take(NAME_CHARS).collect();
        loop {
            let random = RandomState::new().hash_one(()) & 0xff_ffff;
            let path = target.with_file_name(format!("{name}.{random:06x}.partial"));
            match File::create_new(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
                file => return Ok((file?, Self { path, target, delete_on_drop: true })),
            }
        }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if self.delete_on_drop {
            // A file that cannot be deleted only takes up space.
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The absolute form of `path`, with its links followed. Its folder must exist; the file need not.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    match path.canonicalize() {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            let path = std::path::absolute(path)?;
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
                return Err(cause);
            };
            let missing = |_| io::Error::new(cause.kind(), "its folder does not exist");
            Ok(folder.canonicalize().map_err(missing)?.join(name))
        }
        resolved => resolved,
    }
}
