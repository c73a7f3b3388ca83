//! Splits a formula into tokens.

use crate::Error;

/// The deepest nesting of brackets and signs, which bounds the recursion of the parsers.
const MAX_DEPTH: usize = 50;
const SYMBOLS: [&str; 16] = ["%in%", "<=", ">=", "==", "!=", "~", "+", "-", "*", "/", "^", ":", "(", ")", "<", ">"];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Name(String),
    /// The value, and its text as written.
    Number(f64, String),
    Text(String),
    Symbol(&'static str),
    End,
}

/// A cursor over the tokens of one formula.
pub(crate) struct Tokens {
    /// Each token with the position of its first character. The last is `End`.
    items: Vec<(Token, usize)>,
    next: usize,
    depth: usize,
}

impl Tokens {
    pub fn new(text: &str) -> Result<Self, Error> {
        let mut items = Vec::new();
        let (mut rest, mut position) = (text, 1);
        while let Some(first) = rest.chars().next() {
            let mut length = first.len_utf8();
            if !first.is_whitespace() {
                let token;
                (token, length) = read(rest, first).map_err(|problem| Error::Syntax { position, problem })?;
                items.push((token, position));
            }
            position += rest[..length].chars().count();
            rest = &rest[length..];
        }
        items.push((Token::End, position));
        Ok(Self { items, next: 0, depth: 0 })
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        &self.items[(self.next + ahead).min(self.items.len() - 1)].0
    }

    pub fn advance(&mut self) {
        self.next = (self.next + 1).min(self.items.len() - 1);
    }

    pub fn consumed(&self) -> usize {
        self.next
    }

    /// Consumes the next token if it is one of these symbols.
    pub fn take(&mut self, symbols: &[&str]) -> Option<&'static str> {
        match *self.peek(0) {
            Token::Symbol(symbol) if symbols.contains(&symbol) => {
                self.advance();
                Some(symbol)
            }
            _ => None,
        }
    }

    pub fn expect(&mut self, symbol: &str) -> Result<(), Error> {
        self.take(&[symbol]).map(drop).ok_or_else(|| self.expected(&format!("`{symbol}`")))
    }

    pub fn expected(&self, wanted: &str) -> Error {
        let found = match self.peek(0) {
            Token::Name(text) | Token::Number(_, text) => format!("`{text}`"),
            Token::Text(text) => format!("\"{text}\""),
            Token::Symbol(symbol) => format!("`{symbol}`"),
            Token::End => "the end".to_owned(),
        };
        self.fault(format!("expected {wanted} but found {found}"))
    }

    pub fn fault(&self, problem: String) -> Error {
        Error::Syntax { position: self.items[self.next].1, problem }
    }

    pub fn descend(&mut self) -> Result<(), Error> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            Err(Error::TooLarge { what: "levels of nesting", limit: MAX_DEPTH })
        } else {
            Ok(())
        }
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }
}

/// The token at the start of `text`, with its length in bytes.
fn read(text: &str, first: char) -> Result<(Token, usize), String> {
    if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol)) {
        return Ok((Token::Symbol(symbol), symbol.len()));
    }
    if matches!(first, '"' | '\'' | '`') {
        let length = text[1..].find(first).ok_or_else(|| format!("the quote {first} is never closed"))?;
        let inside = text[1..=length].to_owned();
        return Ok((if first == '`' { Token::Name(inside) } else { Token::Text(inside) }, length + 2));
    }
    let word_end = |from: usize| {
        let is_outside = |c: char| !(c.is_alphanumeric() || c == '.' || c == '_');
        text[from..].find(is_outside).map_or(text.len(), |length| from + length)
    };
    let end = word_end(0);
    if end == 0 {
        return Err(format!("`{first}` has no meaning in a formula"));
    }
    if first.is_ascii_digit() || first == '.' {
        let with_exponent = if text[end..].starts_with(['+', '-']) { word_end(end + 1) } else { end };
        for end in [end, with_exponent] {
            if let Ok(value) = text[..end].parse() {
                return Ok((Token::Number(value, text[..end].to_owned()), end));
            }
        }
    }
    Ok((Token::Name(text[..end].to_owned()), end))
}
