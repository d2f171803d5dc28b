//! The syntax of one of OpenFOAM's files: a header, and lists that are text or binary.

use crate::{mesh::file::scanner::Scanner, reference::Point};
use rustc_hash::FxHashMap;

type Scanned<T> = Result<T, String>;

const PUNCTUATION: [&str; 5] = ["(", ")", "{", "}", ";"];

pub struct FoamFile<'a> {
    pub scanner: Scanner<'a>,
    header: Dictionary,
    /// The width of a coordinate in a binary list.
    scalar_bytes: usize,
}

/// The first word of each entry's value, and the labels of a zone.
#[derive(Default)]
pub struct Dictionary {
    words: FxHashMap<String, String>,
    pub labels: Vec<u32>,
}

impl Dictionary {
    pub fn word(&self, key: &str) -> &str {
        self.words.get(key).map_or("", String::as_str)
    }
}

/// The vertices of all faces, and where each one's start. The last start is the end.
pub struct Faces {
    starts: Vec<u32>,
    vertices: Vec<u32>,
}

impl Faces {
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn vertices(&self, face: usize) -> &[u32] {
        &self.vertices[self.starts[face] as usize..self.starts[face + 1] as usize]
    }
}

impl<'a> FoamFile<'a> {
    /// Reads the header.
    pub fn new(bytes: &'a [u8], name: &str) -> Scanned<Self> {
        let scanner = Scanner::new(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes), name);
        let mut file = Self { scanner, header: Dictionary::default(), scalar_bytes: 8 };
        file.expect("FoamFile")?;
        file.header = file.dictionary()?;
        let machine = file.header.word("arch");
        file.scanner.size_bytes = if machine.contains("label=64") { 8 } else { 4 };
        file.scalar_bytes = if machine.contains("scalar=32") { 4 } else { 8 };
        file.scanner.swapped = machine.contains("MSB");
        file.scanner.binary = file.header.word("format") == "binary";
        Ok(file)
    }

    fn skip_comments(&mut self) -> Scanned<()> {
        loop {
            match self.scanner.peek() {
                Some(b'/') if self.scanner.accept("//") => drop(self.scanner.rest_of_line()),
                Some(b'/') if self.scanner.accept("/*") => self.scanner.skip_past("*/")?,
                _ => return Ok(()),
            }
        }
    }

    fn accept(&mut self, text: &str) -> Scanned<bool> {
        self.skip_comments().map(|()| self.scanner.accept(text))
    }

    /// A word, a quoted text or a mark of punctuation.
    fn token(&mut self) -> Scanned<&'a [u8]> {
        self.skip_comments()?;
        let is_mark = |byte: u8| matches!(byte, b'(' | b')' | b'{' | b'}' | b';');
        match self.scanner.peek() {
            None => Err(self.scanner.damaged("the file ends")),
            Some(b'"') => {
                self.scanner.accept("\"");
                let text = self.scanner.take_while(|byte| byte != b'"');
                self.scanner.skip_past("\"").map(|()| text)
            }
            Some(byte) if is_mark(byte) => Ok(PUNCTUATION
                .into_iter()
                .find(|mark| self.scanner.accept(mark))
                .unwrap_or_default()
                .as_bytes()),
            Some(_) => Ok(self.scanner.take_while(|byte| !byte.is_ascii_whitespace() && !is_mark(byte))),
        }
    }

    fn expect(&mut self, wanted: &str) -> Scanned<()> {
        let token = self.token()?;
        if token == wanted.as_bytes() {
            Ok(())
        } else {
            Err(self.scanner.unexpected(&format!("`{wanted}`"), token))
        }
    }

    fn number<T: std::str::FromStr>(&mut self, wanted: &str) -> Scanned<T> {
        let token = self.token()?;
        self.scanner.parse(token, wanted)
    }

    /// A list is its length and its items in brackets, or its length and one item in braces. Text may lack the length.
    fn list<T: Clone>(&mut self, mut item: impl FnMut(&mut Self) -> Scanned<T>) -> Scanned<Vec<T>> {
        let mut items = Vec::new();
        if self.accept("(")? {
            while !self.accept(")")? {
                items.push(item(self)?);
            }
            return Ok(items);
        }
        let count: u64 = self.number("the length of a list")?;
        if self.accept("{")? {
            // Only a face's owners are written so, and then there are few.
            let was_binary = std::mem::take(&mut self.scanner.binary);
            items = vec![item(self)?; count.min(1024) as usize];
            self.scanner.binary = was_binary;
            return self.expect("}").map(|()| items);
        }
        if count == 0 && !self.accept("(")? {
            return Ok(items);
        }
        if count > 0 {
            self.expect("(")?;
        }
        for _ in 0..self.scanner.plausible(count.div_ceil(2), 1).map(|_| count)? {
            items.push(item(self)?);
        }
        self.expect(")").map(|()| items)
    }

    fn label(&mut self) -> Scanned<u32> {
        if !self.scanner.binary {
            return self.number("a label, zero or more");
        }
        let label = self.scanner.size()?;
        i32::try_from(label)
            .map(|label| label as u32)
            .map_err(|_| self.scanner.damaged("a label is out of range"))
    }

    pub fn labels(&mut self) -> Scanned<Vec<u32>> {
        self.list(Self::label)
    }

    fn point(&mut self) -> Scanned<Point> {
        match (self.scanner.binary, self.scalar_bytes) {
            (true, 8) => self.scanner.point(),
            (true, _) => {
                let mut next = || self.scanner.raw().map(|bytes| f64::from(f32::from_le_bytes(bytes)));
                Ok([next()?, next()?, next()?])
            }
            (false, _) => {
                self.expect("(")?;
                let point = [self.number("a number")?, self.number("a number")?, self.number("a number")?];
                self.expect(")").map(|()| point)
            }
        }
    }

    pub fn points(&mut self) -> Scanned<Vec<Point>> {
        self.list(Self::point)
    }

    pub fn faces(&mut self) -> Scanned<Faces> {
        let mut faces = Faces { starts: vec![0], vertices: Vec::new() };
        if self.header.word("class") == "faceCompactList" {
            faces = Faces { starts: self.labels()?, vertices: self.labels()? };
        } else {
            self.list(|file| {
                faces.vertices.extend(file.labels()?);
                faces.starts.push(faces.vertices.len() as u32);
                Ok(())
            })?;
        }
        let has_corners = |pair: &[u32]| pair[1].checked_sub(pair[0]).is_some_and(|corners| corners >= 3);
        if faces.starts.last() != Some(&(faces.vertices.len() as u32))
            || !faces.starts.windows(2).all(has_corners)
        {
            return Err(self.scanner.damaged("a face has fewer than 3 points, or more than the file lists"));
        }
        Ok(faces)
    }

    fn dictionary(&mut self) -> Scanned<Dictionary> {
        let mut dictionary = Dictionary::default();
        self.expect("{")?;
        while !self.accept("}")? {
            let key = self.token()?;
            if key == b"cellLabels" || key == b"faceLabels" {
                self.accept("List<label>")?;
                dictionary.labels = self.labels()?;
            } else if self.scanner.binary && self.accept("List<bool>")? {
                self.list(|file| {
                    if file.scanner.binary {
                        file.scanner.raw::<1>().map(drop)
                    } else {
                        file.token().map(drop)
                    }
                })?;
            }
            let (mut token, mut depth) = (self.token()?, 0_usize);
            dictionary.words.insert(crate::text::decode(key).into(), crate::text::decode(token).into());
            // An inner dictionary ends with no semicolon.
            let is_dictionary = token == b"{";
            loop {
                depth = (depth + usize::from(token == b"{")).saturating_sub(usize::from(token == b"}"));
                if depth == 0 && (is_dictionary || token == b";") {
                    break;
                }
                token = self.token()?;
            }
        }
        Ok(dictionary)
    }

    /// The patches or the zones, with their names.
    pub fn named_dictionaries(&mut self) -> Scanned<Vec<(String, Dictionary)>> {
        let mut all = Vec::new();
        self.list(|file| {
            all.push((crate::text::decode(file.token()?).into(), file.dictionary()?));
            Ok(())
        })?;
        Ok(all)
    }
}
