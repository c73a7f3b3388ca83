//! The file in which a shard keeps its finished replicates.
//!
//! Each line is a checksum, a space and JSON: first a header, then one record for each replicate of each case. Lines are
//! only ever appended, so a killed run loses at most the line in hand. A record's checksum is keyed by its experiment.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Fault, PartFault, Shard};
use crate::Error;

const FORMAT: &str = "cr-study-part";
const VERSION: u32 = 1;

/// The 64-bit FNV-1a hash of some pieces, which is the same on every platform and in every release.
pub(crate) fn digest<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> String {
    let bytes = pieces.into_iter().flat_map(|piece| piece.iter().chain(&[0xff]));
    format!(
        "{:016x}",
        bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, &b| (hash ^ u64::from(b)).wrapping_mul(0x100_0000_01b3))
    )
}

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
    #[serde(default)]
    experiment: String,
    #[serde(default)]
    program: String,
}

/// One replicate of one case, both counted from 0.
#[derive(Serialize, Deserialize)]
pub(super) struct Entry<R> {
    pub replicate: usize,
    pub case: usize,
    pub record: R,
}

/// What a part holds that is sound, and the first thing that is not.
pub(super) struct Contents<R> {
    pub entries: Vec<Entry<R>>,
    pub fault: Option<Fault>,
}

fn storage(path: &Path, source: io::Error) -> Error {
    Error::Storage { path: path.to_owned(), source }
}

fn sealed(key: &str, value: &impl Serialize) -> io::Result<String> {
    let json = serde_json::to_string(value)?;
    Ok(format!("{} {json}\n", digest([key.as_bytes(), json.as_bytes()])))
}

fn unsealed<T: DeserializeOwned>(key: &str, line: &[u8]) -> Option<T> {
    let (checksum, json) = std::str::from_utf8(line).ok()?.trim_end().split_once(' ')?;
    serde_json::from_str(json).ok().filter(|_| checksum == digest([key.as_bytes(), json.as_bytes()]))
}

impl<R: DeserializeOwned> Contents<R> {
    pub fn read(path: &Path, experiment: &str) -> Result<Self, Error> {
        Ok(Self::parse(&fs::read(path).map_err(|source| storage(path, source))?, experiment))
    }

    fn parse(bytes: &[u8], experiment: &str) -> Self {
        let (mut entries, mut fault) = (Vec::new(), None);
        for (line, text) in (1..).zip(bytes.split_inclusive(|&byte| byte == b'\n')) {
            let found = if !text.ends_with(b"\n") {
                Some(Fault::CutShort)
            } else if line > 1 {
                unsealed(experiment, text).map(|entry| entries.push(entry)).is_none().then_some(Fault::Damaged { line })
            } else {
                match unsealed::<Header>("", text).filter(|header| header.format == FORMAT) {
                    Some(Header { version, .. }) if version != VERSION => Some(Fault::Version(version)),
                    Some(header) => (header.experiment != experiment).then_some(Fault::Foreign),
                    None => Some(Fault::Damaged { line }),
                }
            };
            fault = fault.or(found);
        }
        Self { entries, fault }
    }
}

/// The parts in a folder, in order. A folder that does not exist has none.
pub(super) fn list(folder: &Path) -> Result<Vec<(Shard, PathBuf)>, Error> {
    let found = match fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>) {
        Err(source) if source.kind() == io::ErrorKind::NotFound => Vec::new(),
        found => found.map_err(|source| storage(folder, source))?,
    };
    let named = |entry: &fs::DirEntry| Some((Shard::from_file_name(entry.file_name().to_str()?)?, entry.path()));
    let mut parts: Vec<_> = found.iter().filter_map(named).collect();
    parts.sort();
    Ok(parts)
}

/// A part that is open for more records, and locked against other runs.
pub(super) struct Writer {
    file: File,
    path: PathBuf,
    experiment: String,
}

impl Writer {
    /// Opens a shard's part and returns what it holds, dropping any line that is damaged or cut short.
    pub fn open<R: Serialize + DeserializeOwned>(
        folder: &Path,
        shard: Shard,
        experiment: &str,
    ) -> Result<(Self, Vec<Entry<R>>), Error> {
        let path = folder.join(shard.file_name());
        let io = |source| storage(&path, source);
        let refusal = |fault| Error::Parts(vec![PartFault::new(shard, &path, fault)]);
        fs::create_dir_all(folder).map_err(|source| storage(folder, source))?;
        let (mut file, mut bytes) = (locked(&path).map_err(io)?.ok_or_else(|| refusal(Fault::InUse))?, Vec::new());
        file.read_to_end(&mut bytes).map_err(io)?;
        let Contents { entries, fault } = Contents::parse(&bytes, experiment);
        let mut writer = Self { file, path: path.clone(), experiment: experiment.to_owned() };
        match fault {
            Some(fault) if fault.belongs_elsewhere() => return Err(refusal(fault)),
            None if !entries.is_empty() => {}
            _ => writer.rewrite(&entries).map_err(io)?,
        }
        Ok((writer, entries))
    }

    /// Replaces the file in one step, so that being killed here loses nothing either.
    fn rewrite<R: Serialize>(&mut self, entries: &[Entry<R>]) -> io::Result<()> {
        let fresh = self.path.with_extension("new");
        let mut file = locked(&fresh)?.ok_or(io::ErrorKind::WouldBlock)?;
        let (experiment, program) = (self.experiment.clone(), env!("CARGO_PKG_VERSION").to_owned());
        let header = sealed("", &Header { format: FORMAT.to_owned(), version: VERSION, experiment, program });
        let lines = entries.iter().map(|entry| sealed(&self.experiment, entry));
        let text: String = std::iter::once(header).chain(lines).collect::<io::Result<_>>()?;
        file.set_len(0)?;
        file.write_all(text.as_bytes())?;
        file.sync_data()?;
        self.file = file;
        fs::rename(fresh, &self.path)
    }

    pub fn append<R: Serialize>(&mut self, entry: &Entry<R>) -> Result<(), Error> {
        let written = sealed(&self.experiment, entry).and_then(|line| self.file.write_all(line.as_bytes()));
        written.map_err(|source| storage(&self.path, source))
    }

    pub fn finish(self) -> Result<(), Error> {
        self.file.sync_data().map_err(|source| storage(&self.path, source))
    }
}

/// The file, unless another run holds it. Some cluster file systems have no locks, and are used without.
fn locked(path: &Path) -> io::Result<Option<File>> {
    let file = OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path)?;
    Ok((!matches!(file.try_lock(), Err(TryLockError::WouldBlock))).then_some(file))
}
