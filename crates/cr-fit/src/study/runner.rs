//! Running the replicates of an experiment, on one machine or in shards.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::part::{self, Contents, Entry, Writer};
use super::{Fault, PartFault, Shard};
use crate::progress::Monitor;
use crate::{Error, Progress, Stage};

/// Work made of replicates that can run in any order and anywhere: a study, a bootstrap, or the caller's own.
pub trait Experiment: Sync {
    /// What one replicate of one case finds. It must pass through JSON unchanged, so hold no number that is not finite.
    type Record: Serialize + DeserializeOwned + Send;
    /// What the records say together.
    type Summary;

    /// Text that changes with anything that changes a record, but not with the number of replicates.
    fn identity(&self) -> String;

    /// The number of replicates.
    fn replicates(&self) -> usize;

    /// The number of cases, such as scenarios, of which each has every replicate.
    fn cases(&self) -> usize {
        1
    }

    /// One replicate of one case, both from 0. It must depend on nothing else, and record its own failure.
    fn perform(&self, replicate: usize, case: usize) -> Self::Record;

    /// Summarises the records of each case, which are in order of replicate.
    fn summarise(&self, records: Vec<Vec<Self::Record>>) -> Self::Summary;
}

/// Runs experiments, with as many replicates at a time as rayon's current pool has threads.
///
/// Given a folder, it stores each replicate there as it ends, and never repeats one that it finds stored.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Runner {
    folder: Option<PathBuf>,
    monitor: Monitor,
}

/// Records by replicate and case.
type Records<R> = BTreeMap<(usize, usize), R>;

impl Runner {
    /// A runner that stores nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stores the parts in this folder.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Calls `callback` at the start and after each replicate. If it breaks, those in hand are finished and stored, and
    /// the run ends with [`Error::Cancelled`].
    pub fn on_progress(self, callback: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { monitor: Monitor::new(callback), ..self }
    }

    /// Runs every replicate that is not yet stored, and summarises them all.
    ///
    /// # Errors
    /// If the folder cannot be written, holds a part of another experiment, or is in use by another such run.
    pub fn run<E: Experiment>(&self, experiment: &E) -> Result<E::Summary, Error> {
        Ok(summarise(experiment, self.complete(experiment, Shard::WHOLE)?))
    }

    /// Runs the replicates of one shard that are not yet stored.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if there is no folder.
    pub fn run_shard(&self, experiment: &impl Experiment, shard: Shard) -> Result<(), Error> {
        self.needed_folder()?;
        self.complete(experiment, shard).map(drop)
    }

    /// Summarises the stored parts, with exactly the result of [`run`](Self::run).
    ///
    /// # Errors
    /// [`Error::Parts`], with every part that is missing, unfinished, damaged or from another experiment.
    pub fn merge<E: Experiment>(&self, experiment: &E) -> Result<E::Summary, Error> {
        let (folder, parts) = (self.needed_folder()?, part::list(self.needed_folder()?)?);
        let (records, mut faults) = read(experiment, &parts)?;
        let layout = parts
            .iter()
            .map(|part| part.0)
            .rfind(|&shard| !faults.iter().any(|f| f.shard == shard && f.fault.belongs_elsewhere()));
        for (shard, lacking) in lacking(experiment, &records, layout.unwrap_or(Shard::WHOLE)) {
            let fault =
                if parts.iter().any(|part| part.0 == shard) { Fault::Unfinished { lacking } } else { Fault::Missing };
            if !faults.iter().any(|known| known.shard == shard) {
                faults.push(PartFault::new(shard, &folder.join(shard.file_name()), fault));
            }
        }
        faults.sort_by_key(|fault| fault.shard);
        if faults.is_empty() { Ok(summarise(experiment, records)) } else { Err(Error::Parts(faults)) }
    }

    /// The shards, of `count`, that must still be run before a merge.
    ///
    /// # Errors
    /// If `count` is out of range, there is no folder, or it holds a part of another experiment.
    pub fn pending(&self, experiment: &impl Experiment, count: usize) -> Result<Vec<Shard>, Error> {
        let (records, faults) = read(experiment, &part::list(self.needed_folder()?)?)?;
        refuse_foreign(&faults)?;
        let faulty = faults.iter().map(|fault| fault.shard).filter(|shard| shard.count() == count);
        let shards: BTreeSet<_> =
            lacking(experiment, &records, Shard::new(1, count)?).into_keys().chain(faulty).collect();
        Ok(shards.into_iter().collect())
    }

    /// Deletes every stored part, whichever experiment it is from.
    ///
    /// # Errors
    /// If there is no folder, or a part cannot be deleted.
    pub fn clear(&self) -> Result<(), Error> {
        let delete =
            |(_, path): (Shard, PathBuf)| std::fs::remove_file(&path).map_err(|source| Error::Storage { path, source });
        part::list(self.needed_folder()?)?.into_iter().try_for_each(delete)
    }

    fn needed_folder(&self) -> Result<&Path, Error> {
        self.folder.as_deref().ok_or_else(|| Error::setting("folder", "is needed for shards and for merging"))
    }

    fn complete<E: Experiment>(&self, experiment: &E, shard: Shard) -> Result<Records<E::Record>, Error> {
        let (mut records, mut writer) = (Records::new(), None);
        if let Some(folder) = &self.folder {
            // The other shards of the same count have none of this one's replicates.
            let mut others = part::list(folder)?;
            others.retain(|(other, _)| other.count() != shard.count());
            let (stored, faults) = read(experiment, &others)?;
            refuse_foreign(&faults)?;
            let (opened, own) = Writer::open(folder, shard, &key(experiment))?;
            (records, writer) = (stored, Some(opened));
            records.extend(own.into_iter().map(|entry| ((entry.replicate, entry.case), entry.record)));
        }
        let replicates = (shard.number() - 1..experiment.replicates()).step_by(shard.count());
        let total = replicates.len() * experiment.cases();
        let tasks = replicates.flat_map(|replicate| (0..experiment.cases()).map(move |case| (replicate, case)));
        let tasks: Vec<_> = tasks.filter(|task| !records.contains_key(task)).collect();
        let report =
            |done| self.monitor.report(Progress { stage: Stage::Simulating, done, total: Some(total), loglik: None });
        let mut done = total - tasks.len();
        report(done)?;
        perform_all(experiment, &tasks, |entry| {
            writer.as_mut().map(|writer| writer.append(&entry)).transpose()?;
            records.insert((entry.replicate, entry.case), entry.record);
            done += 1;
            report(done)
        })?;
        writer.map(Writer::finish).transpose()?;
        Ok(records)
    }
}

/// Each worker has a pool of one thread, so that a fit's own parallel loops never take up a second replicate.
fn perform_all<E: Experiment>(
    experiment: &E,
    tasks: &[(usize, usize)],
    mut keep: impl FnMut(Entry<E::Record>) -> Result<(), Error>,
) -> Result<(), Error> {
    let pools = (0..rayon::current_num_threads().min(tasks.len()))
        .map(|_| rayon::ThreadPoolBuilder::new().num_threads(1).build());
    let pools: Vec<_> =
        pools.collect::<Result<_, _>>().map_err(|error| Error::setting("threads", format!("cannot start: {error}")))?;
    let (next, (sender, receiver)) = (&AtomicUsize::new(0), mpsc::sync_channel(0));
    std::thread::scope(|scope| {
        for (pool, sender) in pools.iter().zip(std::iter::repeat_n(sender, pools.len())) {
            scope.spawn(move || {
                while let Some(&(replicate, case)) = tasks.get(next.fetch_add(1, Ordering::Relaxed)) {
                    let record = pool.install(|| experiment.perform(replicate, case));
                    if sender.send(Entry { replicate, case, record }).is_err() {
                        break;
                    }
                }
            });
        }
        let mut outcome = Ok(());
        for entry in receiver {
            outcome = outcome.and(keep(entry));
            if outcome.is_err() {
                next.store(tasks.len(), Ordering::Relaxed);
            }
        }
        outcome
    })
}

fn key(experiment: &impl Experiment) -> String {
    part::digest([experiment.identity().as_bytes()])
}

fn read<E: Experiment>(
    experiment: &E,
    parts: &[(Shard, PathBuf)],
) -> Result<(Records<E::Record>, Vec<PartFault>), Error> {
    let (key, mut records, mut faults) = (key(experiment), Records::new(), Vec::new());
    for (shard, path) in parts {
        let Contents { entries, fault } = Contents::read(path, &key)?;
        records.extend(entries.into_iter().map(|entry| ((entry.replicate, entry.case), entry.record)));
        faults.extend(fault.map(|fault| PartFault::new(*shard, path, fault)));
    }
    Ok((records, faults))
}

fn refuse_foreign(faults: &[PartFault]) -> Result<(), Error> {
    let foreign: Vec<_> = faults.iter().filter(|part| part.fault.belongs_elsewhere()).cloned().collect();
    if foreign.is_empty() { Ok(()) } else { Err(Error::Parts(foreign)) }
}

/// The number of incomplete replicates in each shard, of as many as `layout`'s, that has any.
fn lacking<E: Experiment>(experiment: &E, records: &Records<E::Record>, layout: Shard) -> BTreeMap<Shard, usize> {
    let is_incomplete =
        |&replicate: &usize| (0..experiment.cases()).any(|case| !records.contains_key(&(replicate, case)));
    let mut counts = BTreeMap::new();
    for replicate in (0..experiment.replicates()).filter(is_incomplete) {
        *counts.entry(layout.holder_of(replicate)).or_default() += 1;
    }
    counts
}

fn summarise<E: Experiment>(experiment: &E, mut records: Records<E::Record>) -> E::Summary {
    let of_case =
        |case| (0..experiment.replicates()).filter_map(|replicate| records.remove(&(replicate, case))).collect();
    experiment.summarise((0..experiment.cases()).map(of_case).collect())
}
