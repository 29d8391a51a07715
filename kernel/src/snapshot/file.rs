//! A snapshot's envelope: `WARPLINE`, the format version, the payload's length, the payload, and a
//! CRC-32 of all before it. The numbers are little-endian, of 4, 8 and 4 bytes.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crc32fast::Hasher;
use serde::de::DeserializeOwned;

use super::Refusal;
use crate::atomic_file::AtomicFile;
use crate::model::error::SnapshotErrorKind::{Corrupt, Io, Newer, NotASnapshot, Truncated};

const MAGIC: &[u8; 8] = b"WARPLINE";
const VERSION: u32 = 1;
const CHECKSUM_BYTES: u64 = 4;

/// A payload is read in pieces of at least this size.
const PIECE_BYTES: u64 = 256 << 10;

pub(super) fn io_refusal(error: io::Error) -> Refusal {
    (Io(error.kind()), error.to_string())
}

fn header(payload_bytes: u64) -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes(), &payload_bytes.to_le_bytes()].concat()
}

/// The checksum of a file whose payload has this length and this checksum of its own.
fn checksum(payload_bytes: u64, payload: &Hasher) -> [u8; 4] {
    let mut hasher = Hasher::new();
    hasher.update(&header(payload_bytes));
    hasher.combine(payload);
    hasher.finalize().to_le_bytes()
}

/// Passes the payload on to the file, and keeps its length and checksum.
pub(super) struct PayloadWriter {
    file: AtomicFile,
    bytes: u64,
    hasher: Hasher,
    /// The serializer does not pass on why a write failed, so that is kept here.
    error: Option<Refusal>,
}

impl Write for PayloadWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write_all(bytes)
            .inspect_err(|error| self.error = Some((Io(error.kind()), error.to_string())))?;
        self.hasher.update(bytes);
        self.bytes += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Replaces the file in one step by one with the payload that `fill` writes.
pub(super) fn write(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<&mut PayloadWriter>) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
        return Err((Io(io::ErrorKind::InvalidInput), "it is not a regular file".to_owned()));
    }
    let mut file = AtomicFile::create(path).map_err(io_refusal)?;
    file.write_all(&header(0)).map_err(io_refusal)?;
    let mut payload = PayloadWriter { file, bytes: 0, hasher: Hasher::new(), error: None };
    let mut buffered = BufWriter::with_capacity(64 << 10, &mut payload);
    let filled = fill(&mut buffered).and_then(|()| buffered.flush().map_err(io_refusal));
    drop(buffered);
    let PayloadWriter { mut file, bytes, hasher, error } = payload;
    error.map_or(filled, Err)?;
    let finish = || {
        file.write_all(&checksum(bytes, &hasher))?;
        file.rewind()?;
        file.write_all(&header(bytes))?;
        file.commit()
    };
    finish().map_err(io_refusal)
}

/// A payload whose checksum is right, of which only the part being decoded is in memory.
pub(super) struct Payload {
    unread: Box<dyn Read>,
    buffer: Vec<u8>,
    decoded: usize,
}

impl Payload {
    pub(super) fn next<T: DeserializeOwned>(
        &mut self,
        refusal: impl Fn(postcard::Error) -> Refusal,
    ) -> Result<T, Refusal> {
        loop {
            match postcard::take_from_bytes(&self.buffer[self.decoded..])
                .map(|(value, rest)| (value, rest.len()))
            {
                Ok((value, left)) => {
                    self.decoded = self.buffer.len() - left;
                    return Ok(value);
                }
                Err(postcard::Error::DeserializeUnexpectedEnd) if self.read_more()? => {}
                Err(cause) => return Err(refusal(cause)),
            }
        }
    }

    pub(super) fn is_used_up(&mut self) -> Result<bool, Refusal> {
        Ok(self.decoded == self.buffer.len() && !self.read_more()?)
    }

    /// At least doubles what is buffered, so that a large value is decoded only a few times.
    fn read_more(&mut self) -> Result<bool, Refusal> {
        self.buffer.drain(..std::mem::take(&mut self.decoded));
        let mut piece = (&mut self.unread).take(PIECE_BYTES.max(self.buffer.len() as u64));
        Ok(piece.read_to_end(&mut self.buffer).map_err(io_refusal)? > 0)
    }
}

/// Reads the header first, so that a huge file of another kind is refused at once.
pub(super) fn read(path: &Path) -> Result<Payload, Refusal> {
    let file = File::open(path).map_err(io_refusal)?;
    // A regular file is read twice, first for its checksum. A pipe can only be kept in memory.
    let is_regular = file.metadata().is_ok_and(|metadata| metadata.is_file());
    let next = |most: u64| {
        let mut bytes = Vec::new();
        (&file).take(most).read_to_end(&mut bytes).map(|_| bytes).map_err(io_refusal)
    };
    let truncated = || (Truncated, "it is cut short".to_owned());
    if !MAGIC.starts_with(&next(8)?) {
        return Err((NotASnapshot, "it is not a Warpline snapshot".to_owned()));
    }
    let version = u32::from_le_bytes(next(4)?.try_into().map_err(|_| truncated())?);
    if version > VERSION {
        let detail = format!(
            "it is in the newer format {version}, and this release reads up to {VERSION}; upgrade Warpline"
        );
        return Err((Newer, detail));
    }
    let length = u64::from_le_bytes(next(8)?.try_into().map_err(|_| truncated())?);
    let (mut hasher, mut buffer) = (Hasher::new(), Vec::new());
    for start in (0..length).step_by(PIECE_BYTES as usize) {
        let piece = next(PIECE_BYTES.min(length - start))?;
        if piece.is_empty() {
            return Err(truncated());
        }
        hasher.update(&piece);
        buffer.extend(if is_regular { Vec::new() } else { piece });
    }
    let stored = next(CHECKSUM_BYTES + 1)?;
    if (stored.len() as u64) < CHECKSUM_BYTES {
        return Err(truncated());
    }
    if version != VERSION || stored != checksum(length, &hasher) {
        return Err((Corrupt, "it is corrupt: its checksum does not match".to_owned()));
    }
    if is_regular {
        (&file).seek(SeekFrom::Start(header(0).len() as u64)).map_err(io_refusal)?;
    }
    Ok(Payload {
        unread: Box::new(file.take(if is_regular { length } else { 0 })),
        buffer,
        decoded: 0,
    })
}
