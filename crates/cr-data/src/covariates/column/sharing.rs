//! Coding one covariate alike in several tables.

use rustc_hash::FxHashMap;

use super::{Column, sort_as_numbers, sort_levels};
use crate::error::Cause;

/// Gives the columns that share a name, in any case, one kind and one list of levels.
pub(crate) fn share_levels<'a>(columns: impl IntoIterator<Item = &'a mut Column>) {
    let mut groups = FxHashMap::<String, Vec<&mut Column>>::default();
    for column in columns {
        groups.entry(column.name.to_lowercase()).or_default().push(column);
    }
    for group in groups.values_mut().filter(|group| group.iter().any(|column| !column.is_coded_like(group[0]))) {
        let (mut empty, mut filled): (Vec<_>, Vec<_>) =
            group.iter_mut().map(|c| &mut **c).partition(|c| c.is_all_missing());
        unify(&mut filled);
        if let Some(model) = filled.first() {
            for column in &mut empty {
                column.cells = model.select(&vec![usize::MAX; column.len()]).cells;
            }
        }
    }
}

fn unify(columns: &mut [&mut Column]) {
    let Some(first) = columns.first() else { return };
    if columns.iter().all(|column| column.is_coded_like(first)) {
        return;
    }
    let kind = first.kind();
    if columns.iter().any(|column| column.kind() != kind) {
        let name = &first.name;
        let fault = Cause::layout(format!(
            "covariate {name} holds text in one table and numbers or logicals in another; \
             correct it, or list it under `factors`"
        ));
        for column in columns.iter_mut() {
            **column = column.to_factor();
            column.add_fault(fault.clone());
        }
    }
    let mut seen = rustc_hash::FxHashSet::default();
    let all = columns.iter().flat_map(|column| column.levels());
    let mut levels: Vec<String> = all.filter(|level| seen.insert(level.to_lowercase())).cloned().collect();
    // A column that has every level already gives their order, which may have been chosen.
    if let Some(complete) = columns.iter().find(|column| column.levels().len() == levels.len()) {
        levels = complete.levels().to_vec();
    } else if !sort_as_numbers(&mut levels) {
        sort_levels(&mut levels);
    }
    columns.iter_mut().for_each(|column| column.relevel(&levels));
}
