//! Where in a journal each key stands. A large index lives in a scratch file, and only about
//! a byte for each ten records in memory, so that resuming takes as little as running.

use std::io::{Read, Result, Seek, SeekFrom, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use super::record::Key;

/// The start of a key and then its record's offset, big-endian, so that entries sort by both.
type Entry = [u8; 16];

/// The entries that are read or written at once.
const PAGE: usize = 256;

/// A scratch file stays in memory up to this size.
const IN_MEMORY: usize = 1 << 20;

/// Deals entries into piles by their first byte. Keys are hashes, so the piles are alike,
/// and each is small enough to sort.
pub(super) struct Builder {
    /// For each pile, where its full pages are in `dealt`, and the page being filled.
    piles: Vec<(Vec<u64>, Vec<Entry>)>,
    dealt: SpooledTempFile,
    sorted: SpooledTempFile,
}

pub(super) struct Index {
    sorted: SpooledTempFile,
    count: usize,
    /// The key of each page's first entry.
    fences: Vec<u64>,
}

fn entry(key: &Key, offset: u64) -> Entry {
    let mut entry = *key;
    entry[8..].copy_from_slice(&offset.to_be_bytes());
    entry
}

fn halves(entry: &Entry) -> (u64, u64) {
    let whole = u128::from_be_bytes(*entry);
    ((whole >> 64) as u64, whole as u64)
}

impl Builder {
    /// Its scratch files have no name, and lie in `folder`.
    pub(super) fn new(folder: &Path) -> Self {
        Self {
            piles: vec![Default::default(); 256],
            dealt: SpooledTempFile::new_in(IN_MEMORY, folder),
            sorted: SpooledTempFile::new_in(IN_MEMORY, folder),
        }
    }

    pub(super) fn add(&mut self, key: &Key, offset: u64) -> Result<()> {
        let (full, page) = &mut self.piles[usize::from(key[0])];
        page.push(entry(key, offset));
        if page.len() == PAGE {
            full.push(self.dealt.stream_position()?);
            self.dealt.write_all(page.as_flattened())?;
            page.clear();
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Index> {
        let (mut count, mut fences) = (0, Vec::new());
        for (full, mut entries) in self.piles {
            for place in full {
                let start = entries.len();
                entries.resize(start + PAGE, Entry::default());
                self.dealt.seek(SeekFrom::Start(place))?;
                self.dealt.read_exact(entries[start..].as_flattened_mut())?;
            }
            entries.sort_unstable_by_key(halves);
            let firsts = entries
                .iter()
                .skip(fences.len() * PAGE - count)
                .step_by(PAGE);
            fences.extend(firsts.map(|entry| halves(entry).0));
            count += entries.len();
            self.sorted.write_all(entries.as_flattened())?;
        }
        Ok(Index {
            sorted: self.sorted,
            count,
            fences,
        })
    }
}

impl Index {
    /// The offset of the last record whose key starts as `key` does.
    pub(super) fn find(&mut self, key: &Key) -> Result<Option<u64>> {
        let (wanted, _) = halves(key);
        let Some(page) = self
            .fences
            .partition_point(|&first| first <= wanted)
            .checked_sub(1)
        else {
            return Ok(None);
        };
        let entries = &mut [Entry::default(); PAGE][..PAGE.min(self.count - page * PAGE)];
        self.sorted
            .seek(SeekFrom::Start((page * PAGE * size_of::<Entry>()) as u64))?;
        self.sorted.read_exact(entries.as_flattened_mut())?;
        let after = entries.partition_point(|entry| halves(entry).0 <= wanted);
        let last = entries[..after].last().map(halves);
        Ok(last
            .filter(|&(found, _)| found == wanted)
            .map(|(_, offset)| offset))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(number: u64) -> Key {
        std::array::from_fn({
            let hash = blake3::hash(&number.to_le_bytes());
            move |index| hash.as_bytes()[index]
        })
    }

    #[test]
    fn an_index_larger_than_its_memory_finds_each_keys_last_record_and_no_other_key() {
        const COUNT: u64 = 150_000;
        let mut builder = Builder::new(&std::env::temp_dir());
        for offset in 0..COUNT + 1000 {
            builder.add(&key(offset % COUNT), offset).unwrap();
        }
        let mut index = builder.finish().unwrap();
        assert!(index.sorted.is_rolled());
        for number in (0..2 * COUNT).step_by(7) {
            let expected =
                (number < COUNT).then_some(number + if number < 1000 { COUNT } else { 0 });
            assert_eq!(index.find(&key(number)).unwrap(), expected);
        }
    }
}
