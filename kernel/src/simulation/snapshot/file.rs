//! A snapshot's envelope: `WARPLINE`, the format version, the payload's length, the payload, and a
//! CRC-32 of all before it. The numbers are little-endian, of 4, 8 and 4 bytes.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Write};
use std::path::Path;

use super::SnapshotErrorKind::{Corrupt, Io, Newer, NotASnapshot, Truncated};
use super::Trouble;

const MAGIC: &[u8; 8] = b"WARPLINE";
const VERSION: u32 = 1;
const CHECKSUM_BYTES: u64 = 4;

fn io_trouble(error: io::Error) -> Trouble {
    (Io(error.kind()), error.to_string())
}

fn header(payload_bytes: u64) -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes(), &payload_bytes.to_le_bytes()].concat()
}

fn checksum(payload: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&header(payload.len() as u64));
    hasher.update(payload);
    hasher.finalize().to_le_bytes()
}

pub(super) fn write(path: &Path, payload: &[u8]) -> Result<(), Trouble> {
    // Through a link, it is the file linked to that gets replaced.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Err((Io(io::ErrorKind::InvalidInput), "it is not a regular file".to_owned()));
    }
    let draft =
        path.with_file_name(format!(".warpline-{:016x}.part", RandomState::new().hash_one(())));
    let mut file = File::create_new(&draft).map_err(io_trouble)?;
    let mut finish = || {
        [&header(payload.len() as u64), payload, &checksum(payload)]
            .iter()
            .try_for_each(|part| file.write_all(part))?;
        old.iter().try_for_each(|old| file.set_permissions(old.permissions()))?;
        file.sync_all()?;
        fs::rename(&draft, &path)
    };
    finish().inspect_err(|_| drop(fs::remove_file(&draft))).map_err(io_trouble)
}

/// Reads the header first, so that a huge file of another kind is refused at once.
pub(super) fn read(path: &Path) -> Result<Vec<u8>, Trouble> {
    let mut file = File::open(path).map_err(io_trouble)?;
    let mut next = |most: u64| {
        let mut bytes = Vec::new();
        (&mut file).take(most).read_to_end(&mut bytes).map(|_| bytes).map_err(io_trouble)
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
    let (payload, stored) = (next(length)?, next(CHECKSUM_BYTES + 1)?);
    if (stored.len() as u64) < CHECKSUM_BYTES {
        return Err(truncated());
    }
    match version == VERSION && stored == checksum(&payload) {
        true => Ok(payload),
        false => Err((Corrupt, "it is corrupt: its checksum does not match".to_owned())),
    }
}
