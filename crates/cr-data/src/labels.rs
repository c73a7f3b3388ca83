//! Comparing, ordering and suggesting labels.

use std::cmp::Ordering;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Orders labels as people do: runs of digits by their value, so that `2` comes before `10` and `S2` before `S10`.
/// Labels are equal only if their text is.
pub fn natural_order(a: &str, b: &str) -> Ordering {
    let (mut left, mut right) = (a.as_bytes(), b.as_bytes());
    while let (Some(l), Some(r)) = (left.first(), right.first()) {
        let order = if l.is_ascii_digit() && r.is_ascii_digit() {
            let (l, r) = (take_digits(&mut left), take_digits(&mut right));
            l.len().cmp(&r.len()).then_with(|| l.cmp(r))
        } else {
            (left, right) = (&left[1..], &right[1..]);
            l.to_ascii_lowercase().cmp(&r.to_ascii_lowercase())
        };
        if order.is_ne() {
            return order;
        }
    }
    left.len().cmp(&right.len()).then_with(|| a.cmp(b))
}

/// Splits off a leading run of digits, and returns it without its leading zeros.
fn take_digits<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let (digits, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    *text = rest;
    &digits[digits.iter().take_while(|&&byte| byte == b'0').count()..]
}

/// The order of these labels of sessions: numerical if they are plainly signed or decimal numbers, and otherwise natural.
pub(crate) fn session_order<'a>(labels: impl IntoIterator<Item = &'a str>) -> fn(&str, &str) -> Ordering {
    let numerical =
        |a: &str, b: &str| decimal(a).unwrap_or(0.0).total_cmp(&decimal(b).unwrap_or(0.0)).then_with(|| a.cmp(b));
    if as_decimals(labels).is_some() { numerical } else { natural_order }
}

/// The values of labels that are all numbers, some signed or with fractions, unless what follows the point may count
/// months, weeks or visits, as in `1.9` before `1.10`.
pub(crate) fn as_decimals<'a>(labels: impl IntoIterator<Item = &'a str>) -> Option<Vec<f64>> {
    let labels: Vec<&str> = labels.into_iter().collect();
    let values: Vec<f64> = labels.iter().map(|label| decimal(label)).collect::<Option<_>>()?;
    let parts = labels.iter().filter_map(|label| Some(label.split_once(['.', ','])?.1));
    let counts = || parts.clone().map(|part| part.parse().unwrap_or(u64::MAX));
    let is_signed = values.iter().any(|&value| value < 0.0);
    let has_years = parts.clone().next().is_some() && counts().all(|count| (1900..2100).contains(&count));
    let is_padded = parts.clone().any(|part| part.len() > 1 && part.starts_with('0'));
    let has_tens = parts.clone().any(|part| part.len() == 2 && part.ends_with('0'));
    let may_be_weeks = counts().filter(|count| (1..=53).contains(count)).count() == labels.len()
        && values.iter().any(|value| (4.0 * value).fract() != 0.0);
    let may_count = parts.clone().map(str::len).min() != parts.clone().map(str::len).max()
        && (counts().all(|count| count <= 12) || has_tens || may_be_weeks);
    (is_signed || (parts.clone().next().is_some() && !has_years && (is_padded || !may_count))).then_some(values)
}

/// The value of a label such as `-2`, `2019.25` or `0,5`. One with a leading zero is a code.
fn decimal(label: &str) -> Option<f64> {
    let size = label.strip_prefix('-').unwrap_or(label);
    let (whole, fraction) = size.split_once(['.', ',']).unwrap_or((size, "0"));
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_number = is_digits(whole) && is_digits(fraction) && (whole == "0" || !whole.starts_with('0'));
    is_number.then(|| label.replace(',', ".").parse().ok())?
}

/// The text in lower case without accents, by which levels sort as in a dictionary.
pub(crate) fn dictionary_key(text: &str) -> String {
    text.nfd().filter(|&c| !is_combining_mark(c)).flat_map(char::to_lowercase).collect()
}

pub(crate) fn same_but_for_case(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

/// The position of `name`: an exact match, or else the only match in another case.
pub(crate) fn find_name<'a>(names: impl Iterator<Item = &'a str> + Clone, name: &str) -> Option<usize> {
    names.clone().position(|candidate| candidate == name).or_else(|| {
        let mut matches = names.enumerate().filter(|(_, candidate)| same_but_for_case(candidate, name));
        matches.next().filter(|_| matches.next().is_none()).map(|(position, _)| position)
    })
}

/// The known name that `name` is most likely a slip for, if any is close.
///
/// ```
/// assert_eq!(cr_data::nearest_name("bufer", ["spacing", "buffer"]), Some("buffer"));
/// assert_eq!(cr_data::nearest_name("colour", ["spacing", "buffer"]), None);
/// ```
pub fn nearest_name<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.chars().take(100).flat_map(char::to_lowercase).collect();
    let allowed = (name.chars().count() / 3).max(1);
    let distance = |candidate: &str| {
        let candidate: String = candidate.chars().take(100).flat_map(char::to_lowercase).collect();
        let edits = strsim::osa_distance(&name, &candidate);
        let contained = name.len().min(candidate.len()) > 3 && (candidate.contains(&name) || name.contains(&candidate));
        (edits <= allowed || contained).then_some(edits)
    };
    known.into_iter().filter_map(|k| Some((distance(k)?, k))).min_by_key(|&(edits, _)| edits).map(|(_, k)| k)
}
