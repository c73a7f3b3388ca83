//! The algebra of terms.

use std::fmt;
use std::str::FromStr;

use rustc_hash::FxHashSet;

use crate::Error;
use crate::call::{Expression, Function};
use crate::token::{Token, Tokens};

/// A term: bit `v` is set if it has variable `v`.
pub(crate) type VariableSet = u128;

const MAX_VARIABLES: usize = VariableSet::BITS as usize;
const MAX_TERMS: usize = 2000;

/// A parsed formula, `parameter ~ terms`, in which the parameter may be left out.
///
/// From the tightest binding to the loosest, the operators are `^`, `:`, `%in%`, `*` and `/`, `+` and `-`. There is an
/// intercept unless `- 1` or `0` removes it. A variable is a name, in backticks if it has unusual characters, or one
/// of the calls `I()`, `log()`, `exp()`, `sqrt()` and `factor()`.
///
/// ```
/// let formula: cr_formula::Formula = "p ~ sex * t - 1".parse()?;
/// assert_eq!(formula.term_labels(), ["sex", "t", "sex:t"]);
/// assert!(!formula.has_intercept());
/// # Ok::<(), cr_formula::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    text: String,
    parameter: Option<String>,
    intercept: bool,
    pub(crate) variables: Vec<Expression>,
    pub(crate) terms: Vec<VariableSet>,
}

impl Formula {
    /// The formula `~ 1`.
    pub fn constant() -> Self {
        Self { text: "~ 1".to_owned(), parameter: None, intercept: true, variables: Vec::new(), terms: Vec::new() }
    }

    /// The name on the left of `~`.
    pub fn parameter(&self) -> Option<&str> {
        self.parameter.as_deref()
    }

    /// Whether the design has a column of ones.
    pub fn has_intercept(&self) -> bool {
        self.intercept
    }

    /// The same terms with an intercept. It still displays as it was written.
    #[must_use]
    pub fn with_intercept(mut self) -> Self {
        self.intercept = true;
        self
    }

    /// The names that the terms read, in order of first appearance.
    pub fn names(&self) -> Vec<&str> {
        self.names_in(self.used())
    }

    /// The names that appear only in terms that the formula removes. A misspelt name there removes nothing.
    pub fn removed_names(&self) -> Vec<&str> {
        let used = self.names();
        self.names_in(VariableSet::MAX).into_iter().filter(|name| !used.contains(name)).collect()
    }

    /// Whether some term has `factor()` of this name alone, so that the name's values act as levels.
    pub fn makes_factor_of(&self, name: &str) -> bool {
        self.members(self.used()).any(|(_, variable)| {
            matches!(variable, Expression::Call(Function::Factor, _)) && variable.names() == [name]
        })
    }

    /// The terms in the order of their columns, each as its variables joined by `:`.
    pub fn term_labels(&self) -> Vec<String> {
        self.terms.iter().map(|&term| self.label(term)).collect()
    }

    pub(crate) fn used(&self) -> VariableSet {
        self.terms.iter().fold(0, |all, term| all | term)
    }

    pub(crate) fn members(&self, term: VariableSet) -> impl Iterator<Item = (usize, &Expression)> {
        self.variables.iter().enumerate().filter(move |(index, _)| term >> index & 1 == 1)
    }

    pub(crate) fn label(&self, term: VariableSet) -> String {
        self.members(term).map(|(_, variable)| variable.to_string()).collect::<Vec<_>>().join(":")
    }

    pub(crate) fn names_in(&self, term: VariableSet) -> Vec<&str> {
        let mut names = Vec::new();
        self.members(term).for_each(|(_, variable)| variable.collect_names(&mut names));
        names
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut tokens = Tokens::new(text)?;
        let mut parameter = None;
        if let Token::Name(name) = tokens.peek(0) {
            parameter = Some(name.clone());
            tokens.advance();
        }
        tokens.expect("~")?;
        let mut parser = Parser { tokens, variables: Vec::new(), intercept: true, removing: false };
        let mut terms = parser.sum()?;
        if *parser.tokens.peek(0) != Token::End {
            return Err(parser.tokens.expected("an operator such as `+`"));
        }
        terms.sort_by_key(|term| term.count_ones());
        let Parser { variables, intercept, .. } = parser;
        Ok(Self { text: text.trim().to_owned(), parameter, intercept, variables, terms })
    }
}

struct Parser {
    tokens: Tokens,
    variables: Vec<Expression>,
    intercept: bool,
    /// Whether the terms being read stand under an odd number of minus signs.
    removing: bool,
}

type Terms = Result<Vec<VariableSet>, Error>;

impl Parser {
    fn sum(&mut self) -> Terms {
        let mut terms = Vec::new();
        loop {
            let mut minus = false;
            while let Some(sign) = self.tokens.take(&["+", "-"]) {
                minus ^= sign == "-";
            }
            self.removing ^= minus;
            let operand = self.product()?;
            self.removing ^= minus;
            if minus {
                terms.retain(|term| !operand.contains(term));
            } else {
                terms = distinct(terms.into_iter().chain(operand))?;
            }
            if !matches!(self.tokens.peek(0), Token::Symbol("+" | "-")) {
                return Ok(terms);
            }
        }
    }

    fn product(&mut self) -> Terms {
        self.chain(&["*", "/"], |parser| parser.chain(&["%in%"], |parser| parser.chain(&[":"], Self::power)))
    }

    fn chain(&mut self, operators: &[&str], operand: fn(&mut Self) -> Terms) -> Terms {
        let mut left = operand(self)?;
        while let Some(operator) = self.tokens.take(operators) {
            let right = operand(self)?;
            if left.is_empty() || right.is_empty() {
                return Err(self.tokens.fault(format!("`{operator}` needs a variable on each side")));
            }
            let all = |terms: &[VariableSet]| [terms.iter().fold(0, |all, term| all | term)];
            left = match operator {
                ":" => distinct(crossed(&left, &right))?,
                "%in%" => distinct(crossed(&left, &all(&right)))?,
                "*" => distinct(left.iter().chain(&right).copied().chain(crossed(&left, &right)))?,
                _ => distinct(left.iter().copied().chain(crossed(&right, &all(&left))))?,
            };
        }
        Ok(left)
    }

    fn power(&mut self) -> Terms {
        let mut terms = self.atom()?;
        while self.tokens.take(&["^"]).is_some() {
            let order = match *self.tokens.peek(0) {
                Token::Number(order, _) if order >= 1.0 && order.fract() == 0.0 => order as usize,
                _ => return Err(self.tokens.expected("a whole number from 1 (for arithmetic, write I(x^0.5))")),
            };
            self.tokens.advance();
            let base = terms.clone();
            for _ in 1..order.min(base.len()).min(MAX_VARIABLES) {
                terms = distinct(crossed(&base, &terms))?;
            }
        }
        Ok(terms)
    }

    fn atom(&mut self) -> Terms {
        if self.tokens.take(&["("]).is_some() {
            self.tokens.descend()?;
            let terms = self.sum()?;
            self.tokens.ascend();
            self.tokens.expect(")")?;
            return Ok(terms);
        }
        if let Token::Number(value, _) = *self.tokens.peek(0) {
            if value != 0.0 && value != 1.0 {
                return Err(self.tokens.expected("a variable, 0 or 1 (arithmetic belongs inside I())"));
            }
            self.intercept = (value == 1.0) != self.removing;
            self.tokens.advance();
            return Ok(Vec::new());
        }
        let variable = Expression::variable(&mut self.tokens)?;
        let index = self.variables.iter().position(|known| *known == variable).unwrap_or(self.variables.len());
        if index == MAX_VARIABLES {
            return Err(Error::TooLarge { what: "variables", limit: MAX_VARIABLES });
        }
        if index == self.variables.len() {
            self.variables.push(variable);
        }
        Ok(vec![1 << index])
    }
}

fn crossed<'a>(outer: &'a [VariableSet], inner: &'a [VariableSet]) -> impl Iterator<Item = VariableSet> + 'a {
    outer.iter().flat_map(move |a| inner.iter().map(move |b| a | b))
}

fn distinct(terms: impl Iterator<Item = VariableSet>) -> Terms {
    let mut seen = FxHashSet::default();
    let terms: Vec<_> = terms.filter(|&term| seen.insert(term)).take(MAX_TERMS + 1).collect();
    if terms.len() > MAX_TERMS { Err(Error::TooLarge { what: "terms", limit: MAX_TERMS }) } else { Ok(terms) }
}
