//! Shards, resuming and merging.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use cr_fit::Error;
use cr_fit::study::{Experiment, Fault, Runner, Shard, Study};

use super::VOLES;

/// Squares its replicates, and counts how many it has done.
struct Squares(&'static str, AtomicUsize);

impl Experiment for Squares {
    type Record = usize;
    type Summary = Vec<Vec<usize>>;

    fn identity(&self) -> String {
        self.0.to_owned()
    }

    fn replicates(&self) -> usize {
        20
    }

    fn perform(&self, replicate: usize, _case: usize) -> usize {
        self.1.fetch_add(1, Ordering::Relaxed);
        replicate * replicate
    }

    fn summarise(&self, records: Vec<Vec<usize>>) -> Self::Summary {
        records
    }
}

fn squares(name: &'static str) -> Squares {
    Squares(name, AtomicUsize::new(0))
}

fn all_squares() -> Vec<Vec<usize>> {
    vec![(0..20).map(|i| i * i).collect()]
}

fn shard(text: &str) -> Shard {
    text.parse().unwrap()
}

fn edit(path: &Path, change: impl FnOnce(String) -> String) {
    fs::write(path, change(fs::read_to_string(path).unwrap())).unwrap();
}

fn study() -> Study {
    let variants =
        "scenarios = { low.truth.p = 0.3, high.truth.p = 0.7 }\nmodels = { cjs.type = 'CJS', jssa.type = 'JSSAf' }";
    Study::parse(&format!("{VOLES}study.replicates = 3\n{variants}"), "study.toml").unwrap()
}

#[test]
fn merged_shards_and_any_number_of_threads_give_the_same_bits() {
    let (study, folder) = (study().with_replicates(7).unwrap(), tempfile::tempdir().unwrap());
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| Runner::new().run(&study).unwrap())
    };
    let runner = Runner::new().folder(folder.path());
    ["3/3", "1/3", "2/3"].into_iter().for_each(|part| runner.run_shard(&study, shard(part)).unwrap());
    assert!(on(1) == on(3) && on(1) == runner.merge(&study).unwrap());
    let fewer = study.with_replicates(4).unwrap();
    assert_eq!(runner.merge(&fewer).unwrap(), Runner::new().run(&fewer).unwrap());
}

#[test]
fn a_run_that_stops_anywhere_repeats_no_finished_replicate() {
    let folder = tempfile::tempdir().unwrap();
    let (runner, path, first) =
        (Runner::new().folder(folder.path()), folder.path().join("part-1-of-1.txt"), squares("a"));
    let stopping = runner
        .clone()
        .on_progress(|progress| if progress.done < 5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) });
    assert!(matches!(stopping.run(&first), Err(Error::Cancelled)));
    assert_eq!((runner.run(&first).unwrap(), first.1.into_inner()), (all_squares(), 20));
    let whole = fs::read(&path).unwrap();
    for length in (0..whole.len()).step_by(61) {
        fs::write(&path, &whole[..length]).unwrap();
        let (again, finished) =
            (squares("a"), whole[..length].iter().filter(|&&byte| byte == b'\n').count().saturating_sub(1));
        assert_eq!((runner.run(&again).unwrap(), runner.merge(&again).unwrap()), (all_squares(), all_squares()));
        assert_eq!(again.1.into_inner(), 20 - finished);
    }
}

#[test]
fn a_merge_names_each_faulty_part_and_running_it_again_mends_it() {
    let (folder, ours) = (tempfile::tempdir().unwrap(), squares("a"));
    let (runner, path) =
        (Runner::new().folder(folder.path()), |part: usize| folder.path().join(format!("part-{part}-of-6.txt")));
    ["1/6", "3/6", "4/6", "5/6"].into_iter().for_each(|part| runner.run_shard(&ours, shard(part)).unwrap());
    runner.run_shard(&squares("b"), shard("6/6")).unwrap();
    edit(&path(3), |text| text.replace("\"record\":64", "\"record\":65"));
    edit(&path(4), |text| text.lines().take(2).flat_map(|line| [line, "\n"]).collect());
    edit(&path(5), |text| text[..text.len() - 4].to_owned());
    let Err(Error::Parts(faults)) = runner.merge(&ours) else { panic!("a merge of faulty parts") };
    let found: Vec<_> = faults.iter().map(|fault| (fault.shard.number(), fault.fault)).collect();
    assert!(
        matches!(
            found[..],
            [
                (2, Fault::Missing),
                (3, Fault::Damaged { line: 2..=4 }),
                (4, Fault::Unfinished { lacking: 2 }),
                (5, Fault::CutShort),
                (6, Fault::Foreign)
            ]
        ),
        "{found:?}"
    );

    let foreign = fs::read(path(6)).unwrap();
    assert!(
        runner.run(&ours).is_err()
            && runner.run_shard(&ours, shard("6/6")).is_err()
            && fs::read(path(6)).unwrap() == foreign
    );
    fs::remove_file(path(6)).unwrap();
    let pending = runner.pending(&ours, 6).unwrap();
    assert_eq!(pending.iter().map(|shard| shard.number()).collect::<Vec<_>>(), [2, 3, 4, 5, 6]);
    pending.into_iter().for_each(|shard| runner.run_shard(&ours, shard).unwrap());
    assert_eq!(runner.merge(&ours).unwrap(), all_squares());
}

#[test]
fn two_runs_cannot_write_one_part() {
    let folder = tempfile::tempdir().unwrap();
    let second = Runner::new().folder(folder.path());
    let first = second.clone().on_progress(move |_| {
        assert!(matches!(second.run(&squares("a")), Err(Error::Parts(faults)) if faults[0].fault == Fault::InUse));
        ControlFlow::Continue(())
    });
    assert_eq!(first.run(&squares("a")).unwrap(), all_squares());
}

#[test]
fn a_study_with_another_seed_or_truth_is_another_study() {
    let identity = |text: &str| Study::parse(text, "study.toml").unwrap().identity();
    assert_eq!(identity(VOLES), identity(&format!("# Voles\n{VOLES}study.replicates = 7")));
    assert!(
        identity(VOLES) != identity(&format!("{VOLES}seed = 2"))
            && identity(VOLES) != identity(&VOLES.replace("0.7", "0.6"))
    );
}

#[test]
fn a_part_of_version_1_still_merges() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fit/simulation/parts-1");
    let (stored, fresh) = (Runner::new().folder(folder).merge(&study()).unwrap(), Runner::new().run(&study()).unwrap());
    assert_eq!(stored.cells.len(), 4);
    for (stored, fresh) in stored.cells.iter().zip(&fresh.cells) {
        let [stored, fresh] = [stored, fresh].map(|cell| cell.quantity("phi").and_then(|phi| phi.mean).unwrap());
        approx::assert_relative_eq!(stored, fresh, max_relative = 1e-4);
    }
}

#[test]
fn impossible_shards_are_refused() {
    for text in ["0/3", "4/3", "1", "a/b", "1/0", "1/99999999"] {
        assert!(text.parse::<Shard>().is_err(), "{text}");
    }
}
