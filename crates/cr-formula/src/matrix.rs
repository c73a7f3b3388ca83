//! Sparse rows of a design: from coefficients to real values, and from their derivatives back.

use ndarray::Array2;

use crate::{Error, Link};

/// Rows of a [`Design`](crate::Design), stored without their zeros.
#[derive(Clone, Debug, PartialEq)]
pub struct DesignMatrix {
    columns: usize,
    /// Row `r` has the entries `starts[r]..starts[r + 1]`.
    starts: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

impl DesignMatrix {
    pub(crate) fn with_capacity(columns: usize, rows: usize, entries_per_row: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { columns, starts, entries: Vec::with_capacity(rows * entries_per_row) }
    }

    pub(crate) fn push_entry(&mut self, column: usize, value: f64) {
        if value != 0.0 {
            self.entries.push((column as u32, value));
        }
    }

    pub(crate) fn end_row(&mut self) {
        self.starts.push(self.entries.len());
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns, which is the number of coefficients.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The non-zero entries of a row as (column, value), by rising column. A row beyond the last has none.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let entries = if row < self.rows() { &self.entries[self.starts[row]..self.starts[row + 1]] } else { &[] };
        entries.iter().map(|&(column, value)| (column as usize, value))
    }

    /// The matrix with its zeros.
    pub fn to_dense(&self) -> Array2<f64> {
        let mut dense = Array2::zeros((self.rows(), self.columns));
        for row in 0..self.rows() {
            self.row(row).for_each(|(column, value)| dense[(row, column)] = value);
        }
        dense
    }

    /// The real value of each row, `link⁻¹(x·β)`.
    ///
    /// # Errors
    /// Unless there is one coefficient for each column.
    pub fn real_values(&self, link: Link, coefficients: &[f64]) -> Result<Vec<f64>, Error> {
        let (mut values, mut slopes) = (vec![0.0; self.rows()], vec![0.0; self.rows()]);
        self.evaluate(link, coefficients, 0, &mut values, &mut slopes)?;
        Ok(values)
    }

    /// Writes the real values of the rows from `first_row` on, and their derivatives in the linear predictor, without
    /// allocating. The length of `values` sets the number of rows, so threads can share the work.
    ///
    /// # Errors
    /// If a slice has the wrong length, or the rows run past the last.
    pub fn evaluate(
        &self,
        link: Link,
        coefficients: &[f64],
        first_row: usize,
        values: &mut [f64],
        slopes: &mut [f64],
    ) -> Result<(), Error> {
        Error::check_length("the list of coefficients", coefficients.len(), self.columns)?;
        Error::check_length("the list of slopes", slopes.len(), values.len())?;
        let left = self.rows().saturating_sub(first_row);
        Error::check_length("the list of real values", values.len(), values.len().min(left))?;
        for (value, bounds) in values.iter_mut().zip(self.starts[first_row.min(self.rows())..].windows(2)) {
            let entries = &self.entries[bounds[0]..bounds[1]];
            *value = entries.iter().fold(0.0, |sum, &(column, entry)| sum + entry * coefficients[column as usize]);
        }
        link.invert_all(values, slopes);
        Ok(())
    }

    /// Adds `Σ adjoint[r] · slopes[r] · x[r]` to `gradient`: the chain rule from the derivative of a function in each
    /// row's real value to its derivative in the coefficients. `slopes` comes from [`DesignMatrix::evaluate`].
    ///
    /// # Errors
    /// If a slice has the wrong length.
    pub fn pull_back(&self, slopes: &[f64], adjoint: &[f64], gradient: &mut [f64]) -> Result<(), Error> {
        Error::check_length("the gradient", gradient.len(), self.columns)?;
        Error::check_length("the list of slopes", slopes.len(), self.rows())?;
        Error::check_length("the list of derivatives", adjoint.len(), self.rows())?;
        for ((slope, adjoint), bounds) in slopes.iter().zip(adjoint).zip(self.starts.windows(2)) {
            let weight = slope * adjoint;
            for &(column, entry) in &self.entries[bounds[0]..bounds[1]] {
                gradient[column as usize] += weight * entry;
            }
        }
        Ok(())
    }
}
