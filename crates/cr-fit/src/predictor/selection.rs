//! The levels that resource selection adds to a covariate of the detectors.

use cr_data::{Column, Dataset};

use super::input::{Coding, Input, Source, code_of};

impl Input {
    /// Gives a factor of the detectors the levels that only the telemetry grids have, and returns the codes that
    /// occur on those grids. The fixes can estimate the use of a habitat in which no detector stands.
    pub(super) fn extend_to_telemetry(&mut self, data: &Dataset) -> Vec<f64> {
        let grids = (0..data.survey().sessions().len()).filter_map(|session| data.telemetry_grid(session));
        let columns: Vec<&Column> = grids.filter_map(|grid| grid.covariates().get(&self.name)).collect();
        let cells = || columns.iter().flat_map(|&column| (0..column.len()).map(move |cell| (column, cell)));
        let Coding::Factor(own) = self.coding.clone() else {
            let codes = cells().map(|(column, cell)| code_of(column.value(cell)));
            return codes.filter(|code| code.is_finite()).collect();
        };
        let code = |coding: &Coding, level: &str| coding.code(&level.into());
        let theirs = columns.iter().flat_map(|column| column.levels());
        let new: Vec<&String> = theirs.filter(|level| code(&self.coding, level).is_none()).collect();
        if !new.is_empty()
            && let Source::Blocks(strata) = &mut self.source
        {
            self.coding = Coding::of(&Column::factor(&self.name, own.iter().chain(new)));
            let recoded: Vec<f64> = own.iter().map(|level| code(&self.coding, level).unwrap_or(f64::NAN)).collect();
            for block in strata.iter_mut().flatten() {
                block.values = block.values.iter().map(|&old| recoded[old as usize]).collect();
            }
        }
        cells().filter_map(|(column, cell)| code(&self.coding, &column.text(cell))).collect()
    }
}
