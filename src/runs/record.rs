//! One simulation as a journal stores it. This is a stored format, described in
//! docs/long-runs.md, and so is written out here and not derived from our types.

use std::io::{BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::time::Duration;

use crate::{FaultKind, Outcome};

/// A hash of a point.
pub(super) type Key = [u8; 16];

/// A record's kind is 0 for values, or its fault's place here plus one.
const FAULTS: [FaultKind; 5] = [
    FaultKind::Convergence,
    FaultKind::Measurement,
    FaultKind::Parameter,
    FaultKind::Timeout,
    FaultKind::Crash,
];

/// The checksum, the length of the content, the kind and the key.
const HEAD: usize = 4 + 4 + 1 + 16;

/// The most content of a fault's record; a longer message is cut.
const LONGEST_FAULT: usize = 1 << 16;

pub(super) fn write(to: &mut Vec<u8>, key: Key, outcome: &Outcome, time_limit: Duration) {
    let start = to.len();
    to.extend([0; 9]);
    to.extend(key);
    match outcome {
        Outcome::Measured(values) => to.extend(values.iter().flat_map(|value| value.to_le_bytes())),
        Outcome::Failed(fault) => {
            to[start + 8] = 1 + FAULTS
                .iter()
                .position(|&kind| kind == fault.kind)
                .unwrap_or(0) as u8;
            to.extend(time_limit.as_secs_f64().to_le_bytes());
            to.extend(fault.message.bytes().take(LONGEST_FAULT - 8));
        }
    }
    let record = &mut to[start..];
    let length = (record.len() - HEAD) as u32;
    record[4..8].copy_from_slice(&length.to_le_bytes());
    let sum = crc32fast::hash(&record[4..]);
    record[..4].copy_from_slice(&sum.to_le_bytes());
}

/// Reads the records of a file in any order, and fastest in theirs.
pub(super) struct Reader<R> {
    file: BufReader<R>,
    /// Where `file` stands, if that is known.
    place: Option<u64>,
    metrics: usize,
    /// The record that was read last.
    bytes: Vec<u8>,
}

fn bytes_at<const N: usize>(bytes: &[u8], start: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[start + index])
}

impl<R: Read + Seek> Reader<R> {
    pub(super) fn new(file: R, metrics: usize) -> Self {
        Self {
            file: BufReader::new(file),
            place: None,
            metrics,
            bytes: Vec::new(),
        }
    }

    /// The key of the record at `offset`, if a whole and sound one is there.
    pub(super) fn read(&mut self, offset: u64) -> std::io::Result<Option<Key>> {
        match self.place.take() {
            Some(place) => self
                .file
                .seek_relative(offset.wrapping_sub(place).cast_signed())?,
            None => _ = self.file.seek(SeekFrom::Start(offset))?,
        }
        self.bytes.clear();
        if !self.read_more(HEAD)? {
            return Ok(None);
        }
        let length = u32::from_le_bytes(bytes_at(&self.bytes, 4)) as usize;
        let is_plausible = match usize::from(self.bytes[8]) {
            0 => length == 8 * self.metrics,
            kind => kind <= FAULTS.len() && (8..=LONGEST_FAULT).contains(&length),
        };
        if is_plausible && !self.read_more(length)? {
            return Ok(None);
        }
        self.place = Some(self.end(offset));
        let is_sound =
            is_plausible && crc32fast::hash(&self.bytes[4..]).to_le_bytes() == self.bytes[..4];
        Ok(is_sound.then(|| bytes_at(&self.bytes, 9)))
    }

    fn read_more(&mut self, count: usize) -> std::io::Result<bool> {
        let start = self.bytes.len();
        self.bytes.resize(start + count, 0);
        match self.file.read_exact(&mut self.bytes[start..]) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(false),
            read => read.map(|()| true),
        }
    }

    /// Where the record just read at `offset` ends.
    pub(super) fn end(&self, offset: u64) -> u64 {
        offset + self.bytes.len() as u64
    }

    /// The outcome in the record just read, with the metrics in `columns`; none if it was a
    /// timeout under a shorter limit than `least_limit`.
    pub(super) fn outcome(&self, columns: &[usize], least_limit: Duration) -> Option<Outcome> {
        let number = |column: usize| f64::from_le_bytes(bytes_at(&self.bytes, HEAD + 8 * column));
        let Some(kind) = self.bytes[8]
            .checked_sub(1)
            .map(|index| FAULTS[usize::from(index)])
        else {
            return Some(Outcome::Measured(
                columns.iter().map(|&column| number(column)).collect(),
            ));
        };
        let is_outdated = kind == FaultKind::Timeout && number(0) < least_limit.as_secs_f64();
        (!is_outdated)
            .then(|| Outcome::failed(kind, String::from_utf8_lossy(&self.bytes[HEAD + 8..])))
    }
}
