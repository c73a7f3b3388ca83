//! The syntax of a variable: a name, or a call with arithmetic inside.

use std::fmt;

use crate::Error;
use crate::token::{Token, Tokens};

/// Bounds the depth of the tree that a long chain of operators builds.
const MAX_TOKENS: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    Identity,
    Log,
    Exp,
    Sqrt,
    Factor,
}

const FUNCTIONS: [(&str, Function); 5] = [
    ("I", Function::Identity),
    ("log", Function::Log),
    ("exp", Function::Exp),
    ("sqrt", Function::Sqrt),
    ("factor", Function::Factor),
];

pub(crate) const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expression {
    Name(String),
    Number(f64, String),
    Text(String),
    Brackets(Box<Expression>),
    Signed(&'static str, Box<Expression>),
    Binary(&'static str, Box<Expression>, Box<Expression>),
    Call(Function, Box<Expression>),
}

impl Expression {
    /// Reads a name or a call.
    pub fn variable(tokens: &mut Tokens) -> Result<Self, Error> {
        let limit = tokens.consumed() + MAX_TOKENS;
        Parser { tokens, limit }.name_or_call()
    }

    /// Adds the names that the expression reads and `names` lacks.
    pub fn collect_names<'a>(&'a self, names: &mut Vec<&'a str>) {
        match self {
            Self::Name(name) if !names.contains(&name.as_str()) => names.push(name),
            Self::Name(_) | Self::Number(..) | Self::Text(_) => {}
            Self::Brackets(inner) | Self::Signed(_, inner) | Self::Call(_, inner) => inner.collect_names(names),
            Self::Binary(_, left, right) => {
                left.collect_names(names);
                right.collect_names(names);
            }
        }
    }

    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        self.collect_names(&mut names);
        names
    }
}

/// Spaced as R prints it.
impl fmt::Display for Expression {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(text) | Self::Number(_, text) => out.write_str(text),
            Self::Text(text) => write!(out, "\"{text}\""),
            Self::Brackets(inner) => write!(out, "({inner})"),
            Self::Signed(sign, inner) => write!(out, "{sign}{inner}"),
            Self::Binary(operator @ ("/" | "^"), left, right) => write!(out, "{left}{operator}{right}"),
            Self::Binary(operator, left, right) => write!(out, "{left} {operator} {right}"),
            Self::Call(function, inner) => {
                let name = FUNCTIONS.iter().find(|entry| entry.1 == *function).map_or("", |entry| entry.0);
                write!(out, "{name}({inner})")
            }
        }
    }
}

struct Parser<'a> {
    tokens: &'a mut Tokens,
    limit: usize,
}

type Parsed = Result<Expression, Error>;

impl Parser<'_> {
    fn name_or_call(&mut self) -> Parsed {
        let Token::Name(name) = self.tokens.peek(0).clone() else {
            return Err(self.tokens.expected("a variable"));
        };
        if *self.tokens.peek(1) != Token::Symbol("(") {
            self.tokens.advance();
            return Ok(Expression::Name(name));
        }
        let Some(&(_, function)) = FUNCTIONS.iter().find(|entry| entry.0 == name) else {
            return Err(self.tokens.fault(format!("unknown function `{name}`; use I, log, exp, sqrt or factor")));
        };
        self.tokens.advance();
        Ok(Expression::Call(function, self.bracketed()?))
    }

    fn bracketed(&mut self) -> Result<Box<Expression>, Error> {
        self.tokens.expect("(")?;
        let mut inner = self.sum()?;
        if let Some(operator) = self.tokens.take(&COMPARISONS) {
            inner = Expression::Binary(operator, Box::new(inner), Box::new(self.sum()?));
        }
        self.tokens.expect(")")?;
        Ok(Box::new(inner))
    }

    fn sum(&mut self) -> Parsed {
        self.chain(&["+", "-"], |parser| parser.chain(&["*", "/"], Self::signed))
    }

    fn chain(&mut self, operators: &[&str], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some(operator) = self.tokens.take(operators) {
            left = Expression::Binary(operator, Box::new(left), Box::new(operand(self)?));
        }
        Ok(left)
    }

    /// As in R, `-x^2` is `-(x^2)`, and `^` groups from the right.
    fn signed(&mut self) -> Parsed {
        if self.tokens.consumed() > self.limit {
            return Err(Error::TooLarge { what: "symbols in one call", limit: MAX_TOKENS });
        }
        self.tokens.descend()?;
        let expression = if let Some(sign) = self.tokens.take(&["+", "-"]) {
            Expression::Signed(sign, Box::new(self.signed()?))
        } else {
            let base = self.atom()?;
            match self.tokens.take(&["^"]) {
                Some(power) => Expression::Binary(power, Box::new(base), Box::new(self.signed()?)),
                None => base,
            }
        };
        self.tokens.ascend();
        Ok(expression)
    }

    fn atom(&mut self) -> Parsed {
        let literal = match self.tokens.peek(0).clone() {
            Token::Symbol("(") => return Ok(Expression::Brackets(self.bracketed()?)),
            Token::Number(value, text) => Expression::Number(value, text),
            Token::Text(text) => Expression::Text(text),
            Token::Name(name) if name == "TRUE" => Expression::Number(1.0, name),
            Token::Name(name) if name == "FALSE" => Expression::Number(0.0, name),
            _ => return self.name_or_call(),
        };
        self.tokens.advance();
        Ok(literal)
    }
}
