//! A file of finished runs, written by one process and only ever appended to.
//!
//! Each line is a CRC-32 in hex, a space, and the JSON that it covers. The first line is a
//! [`Header`], and each further one a [`Record`]. A writer never reopens a file, so a kill or a full
//! disk can cut short only the last line, and no locks are needed on a network file system.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::design::{Design, RunId};
use crate::notes::Notes;
use crate::store::{Format, MAX_FILE_BYTES, parse_versioned};
use crate::{Error, MAX_RUNS, Observations, Share};
use warpline_report::files::shown;

pub(crate) const EXTENSION: &str = "runs";

/// A written line survives a kill at once, and a power cut after a sync. Syncing after each of many
/// tiny runs would cost more than the runs.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Serialize, Deserialize)]
struct Header<'a> {
    #[serde(flatten)]
    format: Format,
    design: Cow<'a, Design>,
}

#[derive(Serialize, Deserialize)]
struct Record<'a> {
    point: usize,
    replication: usize,
    seed: u64,
    measures: Cow<'a, Observations>,
    #[serde(default, skip_serializing_if = "Notes::is_empty")]
    notes: Notes,
}

pub(crate) struct Writer {
    pub path: PathBuf,
    file: File,
    synced: Option<Instant>,
}

impl Writer {
    /// Starts a file in `folder` under a name that no other process has taken.
    pub fn create(folder: &Path, share: Share, design: &Design) -> Result<Self, Error> {
        let mut attempt = 0;
        let mut writer = loop {
            let name =
                format!("share-{}-of-{}.{attempt}.{EXTENSION}", share.index(), share.count());
            let path = folder.join(name);
            match File::create_new(&path) {
                Ok(file) => break Self { path, file, synced: None },
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
                Err(cause) => return Err(Error::write("create the file", &path)(cause)),
            }
        };
        writer.line(&Header { format: Format::current(), design: Cow::Borrowed(design) })?;
        Ok(writer)
    }

    pub fn append(&mut self, run: RunId, seed: u64, measures: &Observations) -> Result<(), Error> {
        let RunId { point, replication } = run;
        let (notes, measures) = (measures.notes.clone(), Cow::Borrowed(measures));
        self.line(&Record { point, replication, seed, measures, notes })?;
        if self.synced.is_none_or(|synced| synced.elapsed() >= SYNC_INTERVAL) {
            self.sync()?;
        }
        Ok(())
    }

    /// Puts the lines on the disk, where other machines see them too.
    pub fn sync(&mut self) -> Result<(), Error> {
        self.synced = Some(Instant::now());
        self.file.sync_data().map_err(Error::write("write the file", &self.path))
    }

    fn line(&mut self, content: &impl Serialize) -> Result<(), Error> {
        let json = serde_json::to_string(content).expect("records have only text for keys");
        let line = format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes()));
        self.file.write_all(line.as_bytes()).map_err(Error::write("write the file", &self.path))
    }
}

/// How far a file has been read, so that reading goes on from there when it has grown.
#[derive(Default)]
pub(crate) struct Reader {
    offset: u64,
    lines: usize,
}

impl Reader {
    /// Passes each new run in the file to `found`, and adds a warning for each damaged line.
    pub fn read(
        &mut self,
        path: &Path,
        design: &Design,
        warnings: &mut Vec<String>,
        found: &mut impl FnMut(RunId, &Observations) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let unreadable = || Error::io("read the file", path);
        let mut file = BufReader::new(File::open(path).map_err(unreadable())?);
        file.seek(SeekFrom::Start(self.offset)).map_err(unreadable())?;
        let mut line = Vec::new();
        loop {
            line.clear();
            let length = (&mut file).take(MAX_FILE_BYTES).read_until(b'\n', &mut line);
            let length = length.map_err(unreadable())? as u64;
            if length == MAX_FILE_BYTES {
                let limit = MAX_FILE_BYTES >> 20;
                return Err(Error::store(path, format!("a line exceeds the limit of {limit} MiB")));
            }
            let ended = line.ends_with(b"\n");
            match (verified(&line), self.lines) {
                (Some(json), 0) => check_header(path, json, design)?,
                (Some(json), _) => {
                    let (run, measures) = self.record(path, json, design)?;
                    found(run, &measures)?;
                }
                // The writer was killed here, or is still writing.
                (None, _) if !ended && !line.trim_ascii_end().contains(&b'\r') => {}
                (None, _) if line.trim_ascii().is_empty() && self.lines > 0 => {}
                (None, 0) => {
                    let cause = "the first line is damaged, or the file is not UTF-8 with LF or \
                                 CRLF line ends; convert it, or remove it to have its runs made again";
                    return Err(Error::store(path, cause));
                }
                (None, before) => warnings.push(format!(
                    "{}:{}: the line is damaged, so its run was left out",
                    shown(path),
                    before + 1
                )),
            }
            if !ended {
                return Ok(());
            }
            self.offset += length;
            self.lines += 1;
        }
    }

    fn record(
        &self,
        path: &Path,
        json: &str,
        design: &Design,
    ) -> Result<(RunId, Observations), Error> {
        let record = serde_json::from_str::<Record>(json).ok().and_then(|record| {
            let run = RunId { point: record.point, replication: record.replication };
            let exists = run.point < design.points() && run.replication < MAX_RUNS;
            (exists && record.seed == design.seed_of(run)).then(|| {
                (run, Observations { notes: record.notes, ..record.measures.into_owned() })
            })
        });
        let line = self.lines + 1;
        record.ok_or_else(|| Error::store(path, format!("line {line} is not a run of this study")))
    }
}

/// The JSON in `line`, if its checksum is right.
fn verified(line: &[u8]) -> Option<&str> {
    let line = str::from_utf8(line).ok()?.trim_start_matches('\u{feff}').trim();
    let (checksum, json) = line.split_once(' ')?;
    (u32::from_str_radix(checksum, 16) == Ok(crc32fast::hash(json.as_bytes()))).then_some(json)
}

fn check_header(path: &Path, json: &str, design: &Design) -> Result<(), Error> {
    let header: Header = parse_versioned(path, json)?;
    design.confirm(&header.design, path)
}
