//! The folder in which a study keeps its finished runs.
//!
//! It holds `study.json` with the design and the rule, one [journal](crate::journal) for each
//! process that made runs, and an empty `.done` file for each share that finished before the last.

use std::collections::HashMap;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use warpline::atomic_file::AtomicFile;
use warpline_report::{files, printable};

use crate::design::{Design, RunId};
use crate::finished::FinishedRuns;
use crate::journal::{self, Reader, Writer};
use crate::rule::Rule;
use crate::text::decode_json;
use crate::{Error, Observations, Share, Study};

const MANIFEST: &str = "study.json";
const FORMAT_NAME: &str = "warpline-study";

/// The largest manifest, and the longest line of a journal, that is read: 256 MiB.
pub(crate) const MAX_FILE_BYTES: u64 = 256 << 20;

/// Raise this with any change that an older release would misread, and keep reading the old.
const FORMAT_VERSION: u32 = 1;

/// The keys that open every stored file.
#[derive(Serialize, Deserialize)]
pub(crate) struct Format {
    format: String,
    format_version: u32,
}

impl Format {
    pub fn current() -> Self {
        Self { format: FORMAT_NAME.to_owned(), format_version: FORMAT_VERSION }
    }
}

/// Parses `json` from the file at `path`, after making sure that its format is one we know.
pub(crate) fn parse_versioned<T: DeserializeOwned>(path: &Path, json: &str) -> Result<T, Error> {
    let foreign = |cause: &dyn std::fmt::Display| {
        let cause = format!("not a file of a Warpline study: {cause}");
        Error::store(path, printable(&cause))
    };
    let Format { format, format_version } = serde_json::from_str(json).map_err(|e| foreign(&e))?;
    if format != FORMAT_NAME {
        return Err(foreign(&format_args!("its format is `{format}`")));
    }
    if format_version != FORMAT_VERSION {
        let cause = format!(
            "the file has format version {format_version}, and this release reads version \
             {FORMAT_VERSION}; use the release of Warpline that wrote it"
        );
        return Err(Error::store(path, cause));
    }
    serde_json::from_str(json).map_err(|e| foreign(&e))
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    #[serde(flatten)]
    format: Format,
    pub design: Design,
    pub rule: Rule,
}

impl Manifest {
    pub fn read(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(MANIFEST);
        if !path.exists() {
            return Err(Error::store(folder, format!("no study is stored here: no {MANIFEST}")));
        }
        let mut bytes = Vec::new();
        File::open(&path)
            .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
            .map_err(Error::io("read the file", &path))?;
        parse_versioned(&path, &decode_json(&bytes))
    }

    /// Writes the manifest of `study` whole or not at all. Unless `replace`, an existing one stays.
    fn write(study: &Study, folder: &Path, replace: bool) -> Result<(), Error> {
        let (design, rule) = (study.design.clone(), study.rule.clone());
        let path = folder.join(MANIFEST);
        let manifest = Self { format: Format::current(), design, rule };
        let json = serde_json::to_string_pretty(&manifest).expect("it has only text for keys");
        // Many processes may be here at once, so each first writes a whole file of its own.
        let own = folder.join(format!(".{MANIFEST}.{:016x}", RandomState::new().hash_one(())));
        let write = || {
            let mut file = AtomicFile::create(&own)?;
            writeln!(file, "{json}")?;
            file.commit()?;
            // Unlike renaming, linking never replaces a file. But some file systems cannot link.
            let is_placed = !replace && (fs::hard_link(&own, &path).is_ok() || path.exists());
            if is_placed { Ok(()) } else { fs::rename(&own, &path) }
        };
        let written = write().map_err(Error::io("write the file", &path));
        let _ = fs::remove_file(&own);
        written
    }
}

pub(crate) struct Store<'a> {
    study: &'a Study,
    folder: &'a Path,
    stored_rule: Rule,
    readers: HashMap<PathBuf, Reader>,
    writer: Option<Writer>,
    pub warnings: Vec<String>,
}

impl<'a> Store<'a> {
    /// Opens an existing store of `study`.
    pub fn open(study: &'a Study, folder: &'a Path) -> Result<Self, Error> {
        let manifest = Manifest::read(folder)?;
        study.design.confirm(&manifest.design, folder)?;
        let (readers, warnings) = Default::default();
        Ok(Self { study, folder, stored_rule: manifest.rule, readers, writer: None, warnings })
    }

    /// Opens the store of `study`, making it if need be. Many processes may do so at once.
    pub fn create(study: &'a Study, folder: &'a Path) -> Result<Self, Error> {
        fs::create_dir_all(folder).map_err(Error::io("make the folder", folder))?;
        if !folder.join(MANIFEST).exists() {
            Manifest::write(study, folder, false)?;
        }
        Self::open(study, folder)
    }

    /// Makes the study's rule the one that a merge follows.
    pub fn adopt_rule(&mut self) -> Result<(), Error> {
        if self.stored_rule != self.study.rule {
            Manifest::write(self.study, self.folder, true)?;
            self.stored_rule = self.study.rule.clone();
        }
        Ok(())
    }

    /// Adds to `finished` the runs that other processes have stored since the last call.
    pub fn load(&mut self, finished: &mut FinishedRuns) -> Result<(), Error> {
        let entries = fs::read_dir(self.folder)
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<_> = entries.map_err(Error::io("list the folder", self.folder))?;
        paths.retain(|path| {
            // Copying programs leave hidden files: partial copies, or the metadata of macOS.
            let hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.');
            let own = self.writer.as_ref().is_some_and(|writer| writer.path == *path);
            !hidden && !own && path.extension() == Some(journal::EXTENSION.as_ref())
        });
        paths.sort();
        let mut enter = |run, observations: &_| finished.insert(run, observations);
        for path in paths {
            let reader = self.readers.entry(path.clone()).or_default();
            reader.read(&path, &self.study.design, &mut self.warnings, &mut enter)?;
        }
        Ok(())
    }

    pub fn keep(&mut self, share: Share, run: RunId, values: &Observations) -> Result<(), Error> {
        let design = &self.study.design;
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => none.insert(Writer::create(self.folder, share, design)?),
        };
        writer.append(run, design.seed_of(run), values)
    }

    pub fn sync(&mut self) -> Result<(), Error> {
        self.writer.as_mut().map_or(Ok(()), Writer::sync)
    }

    /// Notes that `share` has started, and so not finished.
    pub fn begin(&self, share: Share) -> Result<(), Error> {
        let path = self.marker(share.index(), share);
        let removed =
            fs::remove_file(&path).or_else(|cause| except(io::ErrorKind::NotFound, cause));
        removed.map_err(Error::io("remove the file", &path))
    }

    /// Notes that `share` has finished. True for one share alone, once all have finished.
    pub fn finish(&self, share: Share) -> Result<bool, Error> {
        let path = self.marker(share.index(), share);
        File::create(&path).map_err(Error::write("create the file", &path))?;
        let mut markers = (0..share.count()).map(|index| self.marker(index, share));
        // Several shares may find every marker, but only one can remove the first.
        let last = markers.clone().all(|marker| marker.exists())
            && markers.next().is_some_and(|first| fs::remove_file(first).is_ok());
        if last {
            markers.for_each(|marker| drop(fs::remove_file(marker)));
        }
        Ok(last)
    }

    /// The file that marks a share as finished. Its name depends on the stopping rule, since a share
    /// that finished under a laxer rule has more to do.
    fn marker(&self, index: usize, share: Share) -> PathBuf {
        let rule = checksum(&self.study.rule);
        self.folder.join(format!("share-{index}-of-{}.{rule}.done", share.count()))
    }
}

/// Whether writing to `path` would replace, or be mistaken for, one of the files of the store `folder`.
pub fn is_store_file(folder: &Path, path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default();
    let is_reserved = name == MANIFEST || path.extension() == Some(journal::EXTENSION.as_ref());
    is_reserved && files::same_file(path, &folder.join(name))
}

/// A short name for `value`, the same on every machine.
pub(crate) fn checksum(value: &impl Serialize) -> String {
    let json = serde_json::to_vec(value).expect("designs and rules have only text for keys");
    format!("{:08x}", crc32fast::hash(&json))
}

fn except(harmless: io::ErrorKind, cause: io::Error) -> io::Result<()> {
    if cause.kind() == harmless { Ok(()) } else { Err(cause) }
}
