//! Evaluates a variable over the rows of a table.

use crate::Error;
use crate::call::{COMPARISONS, Expression, Function};
use crate::table::{Kind, Table};

/// A variable's value in each row, coded as in a [`Table`].
pub(crate) struct Values {
    pub kind: Kind,
    pub values: Vec<f64>,
}

impl Values {
    /// # Errors
    /// If the expression misuses a factor or text, or is not finite in some row.
    pub fn of(variable: &Expression, table: &Table) -> Result<Self, Error> {
        Evaluation { variable, table }.values(variable)
    }

    /// The labels of the levels; none for a number.
    pub fn labels(&self) -> Option<Vec<String>> {
        match &self.kind {
            Kind::Numeric => None,
            Kind::Logical => Some(vec!["FALSE".to_owned(), "TRUE".to_owned()]),
            Kind::Factor(levels) => Some(levels.clone()),
        }
    }

    /// The levels that get columns: both of a logical's, and those of a factor that occur.
    pub fn levels(&self) -> Option<Vec<String>> {
        let labels = self.labels()?;
        let mut occurs = vec![self.kind == Kind::Logical; labels.len()];
        self.values.iter().for_each(|&index| occurs[index as usize] = true);
        Some(labels.into_iter().zip(occurs).filter_map(|(label, occurs)| occurs.then_some(label)).collect())
    }

    fn numeric(values: Vec<f64>) -> Self {
        Self { kind: Kind::Numeric, values }
    }

    /// Distinct numbers become levels in numerical order.
    fn into_factor(self) -> Self {
        if self.kind != Kind::Numeric {
            return self;
        }
        // Adding zero turns -0 into 0.
        let mut levels: Vec<f64> = self.values.iter().map(|value| value + 0.0).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        let values = self.values.iter().map(|value| levels.partition_point(|level| level < value) as f64).collect();
        Self { kind: Kind::Factor(levels.iter().map(f64::to_string).collect()), values }
    }
}

struct Evaluation<'a> {
    variable: &'a Expression,
    table: &'a Table,
}

impl Evaluation<'_> {
    fn values(&self, expression: &Expression) -> Result<Values, Error> {
        let map = |inner: &Expression, function: fn(f64) -> f64| {
            self.numbers(inner).map(|numbers| Values::numeric(numbers.into_iter().map(function).collect()))
        };
        let result = match expression {
            Expression::Name(name) => {
                let column = self.table.column(name)?;
                Values { kind: column.kind.clone(), values: column.values.clone() }
            }
            Expression::Number(value, _) => Values::numeric(vec![*value; self.table.rows()]),
            Expression::Text(_) => return Err(self.misuse("quoted text can only be compared with a factor")),
            Expression::Brackets(inner) | Expression::Call(Function::Identity, inner) => self.values(inner)?,
            Expression::Call(Function::Factor, inner) => self.values(inner)?.into_factor(),
            Expression::Call(Function::Log, inner) => map(inner, f64::ln)?,
            Expression::Call(Function::Exp, inner) => map(inner, f64::exp)?,
            Expression::Call(Function::Sqrt, inner) => map(inner, f64::sqrt)?,
            Expression::Signed("-", inner) => map(inner, |value| -value)?,
            Expression::Signed(_, inner) => map(inner, |value| value)?,
            Expression::Binary(operator, left, right) if COMPARISONS.contains(operator) => {
                Values { kind: Kind::Logical, values: self.compare(operator, left, right)? }
            }
            Expression::Binary(operator, left, right) => {
                let pairs = self.numbers(left)?.into_iter().zip(self.numbers(right)?);
                Values::numeric(pairs.map(|(left, right)| arithmetic(operator, left, right)).collect())
            }
        };
        match result.values.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(self.not_finite(row)),
            None => Ok(result),
        }
    }

    fn numbers(&self, expression: &Expression) -> Result<Vec<f64>, Error> {
        let Values { kind, values } = self.values(expression)?;
        match kind {
            Kind::Factor(_) => Err(self.misuse(&format!("`{expression}` is a factor, so arithmetic does not apply"))),
            Kind::Numeric | Kind::Logical => Ok(values),
        }
    }

    fn compare(&self, operator: &str, left: &Expression, right: &Expression) -> Result<Vec<f64>, Error> {
        match (left, right) {
            (factor, Expression::Text(text)) => self.against_text(factor, text, |level| holds(operator, level, text)),
            (Expression::Text(text), factor) => {
                self.against_text(factor, text, |level| holds(operator, text.as_str(), level))
            }
            _ => {
                let pairs = self.comparable(left)?.into_iter().zip(self.comparable(right)?);
                Ok(pairs.map(|(left, right)| f64::from(holds(operator, &left, &right))).collect())
            }
        }
    }

    /// The text must be a level, since a misspelt one would silently give a column of zeros.
    fn against_text(&self, factor: &Expression, text: &str, test: impl Fn(&str) -> bool) -> Result<Vec<f64>, Error> {
        let values = self.values(factor)?;
        let levels = values.labels().ok_or_else(|| self.misuse("a number cannot be compared with text"))?;
        if !levels.iter().any(|level| level == text) {
            return Err(Error::UnknownLevel { variable: factor.to_string(), level: format!("\"{text}\""), levels });
        }
        Ok(values.values.iter().map(|&index| f64::from(test(&levels[index as usize]))).collect())
    }

    /// Numbers, or the labels of a factor whose levels are all numbers, as in `I(t > 3)`.
    fn comparable(&self, expression: &Expression) -> Result<Vec<f64>, Error> {
        let Values { kind, values } = self.values(expression)?;
        let Kind::Factor(levels) = kind else { return Ok(values) };
        let numbers: Vec<f64> = (levels.iter().map(|level| level.parse()).collect::<Result<_, _>>())
            .map_err(|_| self.misuse(&format!("compare the factor `{expression}` with quoted text")))?;
        Ok(values.iter().map(|&index| numbers[index as usize]).collect())
    }

    fn misuse(&self, problem: &str) -> Error {
        Error::WrongKind { variable: self.variable.to_string(), problem: problem.to_owned() }
    }

    fn not_finite(&self, row: usize) -> Error {
        let columns = self.variable.names().into_iter().filter_map(|name| self.table.column(name).ok());
        let at: Vec<_> = columns.map(|column| format!("{} = {}", column.name, column.values[row])).collect();
        Error::NotFinite { variable: self.variable.to_string(), at: at.join(" and ") }
    }
}

fn arithmetic(operator: &str, left: f64, right: f64) -> f64 {
    match operator {
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "/" => left / right,
        _ => left.powf(right),
    }
}

fn holds<T: PartialOrd + ?Sized>(operator: &str, left: &T, right: &T) -> bool {
    match operator {
        "<" => left < right,
        "<=" => left <= right,
        ">" => left > right,
        ">=" => left >= right,
        "==" => left == right,
        _ => left != right,
    }
}
