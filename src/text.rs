//! Text from people and for them: encodings, misspellings, rounded numbers.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;

/// UTF-8 or UTF-16, with or without a byte-order mark; anything else is taken as Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    encoding.decode(bytes).0
}

/// "did you mean ...?", if one of the `known` names is close to the one that the user `wrote`.
pub fn suggestion<'a>(wrote: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let approximation =
        |name: &str| strsim::normalized_damerau_levenshtein(&wrote.to_lowercase(), &name.to_lowercase());
    let candidates = known.into_iter().filter(|_| wrote.len() < 200).map(|name| (approximation(name), name));
    let (_, nearest) =
        candidates.filter(|(approximation, _)| *approximation >= 0.5).max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!("did you mean `{nearest}`?"))
}

/// A number to six digits, for people to read.
pub fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}
