//! Reads a mesh file's numbers, as text or as binary, and knows where it stands.

use crate::reference::Point;

#[derive(Clone)]
pub struct Scanner<'a> {
    bytes: &'a [u8],
    at: usize,
    /// How the bulk of the numbers are held.
    pub binary: bool,
    pub swapped: bool,
    /// The width of a count or a tag in a binary file.
    pub size_bytes: usize,
    /// For messages.
    pub section: std::rc::Rc<str>,
}

type Scanned<T> = Result<T, String>;

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8], section: &str) -> Self {
        Self { bytes, at: 0, binary: false, swapped: false, size_bytes: 8, section: section.into() }
    }

    pub fn fault(&self, what: impl std::fmt::Display) -> String {
        let line = || 1 + self.bytes[..self.at].iter().filter(|&&byte| byte == b'\n').count();
        let place = if self.binary { format!("byte {}", self.at) } else { format!("line {}", line()) };
        format!("{place}, in {}: {what}", self.section)
    }

    pub fn damaged(&self, what: impl std::fmt::Display) -> String {
        self.fault(format!("{what}. The file is damaged or cut short; write it again."))
    }

    pub fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The next run of characters up to a blank; empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte.is_ascii_whitespace());
        self.take_while(|byte| !byte.is_ascii_whitespace())
    }

    /// The rest of the line. It leaves the scanner where binary data would start.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.take_while(|byte| byte != b'\n' && byte != b'\r');
        for ending in [b'\r', b'\n'] {
            self.at += usize::from(self.bytes.get(self.at) == Some(&ending));
        }
        line
    }

    /// The next character that is no blank. It moves up to that.
    pub fn peek(&mut self) -> Option<u8> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        self.bytes.get(self.at).copied()
    }

    /// Moves past a `text`, if it comes next.
    pub fn accept(&mut self, text: &str) -> bool {
        self.peek();
        let is_next = self.bytes[self.at..].starts_with(text.as_bytes());
        self.at += if is_next { text.len() } else { 0 };
        is_next
    }

    /// Moves past the next `end`, whatever comes before it.
    pub fn skip_past(&mut self, end: &str) -> Scanned<()> {
        let found = self.bytes[self.at..].windows(end.len()).position(|window| window == end.as_bytes());
        self.at += found.ok_or_else(|| self.damaged(format!("{end} is missing")))? + end.len();
        Ok(())
    }

    pub fn expect(&mut self, wanted: &str) -> Scanned<()> {
        let word = self.word();
        if word == wanted.as_bytes() { Ok(()) } else { Err(self.unexpected(wanted, word)) }
    }

    pub fn unexpected(&self, wanted: &str, word: &[u8]) -> String {
        let shown = String::from_utf8_lossy(&word[..word.len().min(30)]).escape_debug().to_string();
        self.damaged(if word.is_empty() {
            format!("expected {wanted}, but the file ends")
        } else {
            format!("expected {wanted}, but found `{shown}`")
        })
    }

    /// A number that is text even in a binary file.
    pub fn text<T: std::str::FromStr>(&mut self, wanted: &str) -> Scanned<T> {
        let word = self.word();
        self.parse(word, wanted)
    }

    pub fn parse<T: std::str::FromStr>(&self, word: &[u8], wanted: &str) -> Scanned<T> {
        std::str::from_utf8(word)
            .ok()
            .and_then(|word| word.parse().ok())
            .ok_or_else(|| self.unexpected(wanted, word))
    }

    /// In little-endian order.
    pub fn raw<const N: usize>(&mut self) -> Scanned<[u8; N]> {
        let mut bytes: [u8; N] =
            *self.bytes[self.at..].first_chunk().ok_or_else(|| self.damaged("the file ends"))?;
        self.at += N;
        if self.swapped {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn integer(&mut self) -> Scanned<i32> {
        if self.binary { self.raw().map(i32::from_le_bytes) } else { self.text("a whole number") }
    }

    pub fn size(&mut self) -> Scanned<u64> {
        match (self.binary, self.size_bytes) {
            (false, _) => self.text("a whole number, zero or more"),
            (true, 4) => self.raw().map(|bytes| u32::from_le_bytes(bytes).into()),
            (true, _) => self.raw().map(u64::from_le_bytes),
        }
    }

    pub fn real(&mut self) -> Scanned<f64> {
        if self.binary {
            return self.raw().map(f64::from_le_bytes);
        }
        let word = self.word();
        // Fortran writes an exponent with a D.
        match word.iter().position(|byte| matches!(byte, b'D' | b'd')) {
            Some(at) => self.parse(&[&word[..at], b"e", &word[at + 1..]].concat(), "a number"),
            None => self.parse(word, "a number"),
        }
    }

    pub fn coordinate(&mut self) -> Scanned<f64> {
        Some(self.real()?)
            .filter(|along| along.abs() < 1e30)
            .ok_or_else(|| self.damaged("a coordinate is not a finite number below 1e30"))
    }

    pub fn point(&mut self) -> Scanned<Point> {
        Ok([self.coordinate()?, self.coordinate()?, self.coordinate()?])
    }

    /// Refuses a header's count of records with so many `numbers` each, if the file cannot hold them.
    pub fn plausible(&self, count: u64, numbers: u64) -> Scanned<usize> {
        let room = (self.bytes.len() - self.at) as u64 / (2 * numbers);
        if count <= room.min(i32::MAX as u64) {
            Ok(count as usize)
        } else {
            Err(self.damaged(format!("the count {count} is more than the file can hold")))
        }
    }

    /// A [`Self::size`] that is [`Self::plausible`].
    pub fn count(&mut self, numbers: u64) -> Scanned<usize> {
        let count = self.size()?;
        self.plausible(count, numbers)
    }
}
