//! What a mesh file holds besides its cells and boundaries, and what was done with it.

use super::Point;
use nalgebra::Vector3;

/// A file's further translations are ignored, and so are a list's further names.
const MOST_TRANSLATIONS: usize = 64;
const MOST_LISTED: usize = 12;

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct FileNotes {
    pub rows: Vec<Row>,
    pub warnings: Vec<String>,
    /// Those that take faces to their periodic partners, with no two alike or opposite.
    pub translations: Vec<Point>,
    /// Whether the file also pairs faces by a rotation.
    pub has_rotation: bool,
    /// The boundaries for which the file has a type that is no wall, with that type.
    pub special: Vec<(String, String)>,
    /// The groups of faces that lie wholly inside the fluid, and are no boundaries.
    pub inner_groups: Vec<String>,
    /// Those that have no face of the fluid's cells, or none left.
    pub unused_groups: Vec<String>,
    /// Whether the file names groups, but puts nothing in them.
    pub has_lost_groups: bool,
    /// Whether its cells suggest pyramids, which some writers of its format leave out.
    pub may_lack_pyramids: bool,
}

/// A line of `lpsflow check`.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Row {
    pub title: String,
    pub text: String,
    /// Whether a run prints it too.
    pub is_notable: bool,
}

/// The cause of, and the cure for, [`FileNotes::has_lost_groups`].
pub const LOST_GROUPS: &str = "the file names groups, but no element is in one: Mesh.SaveAll drops them in format 2.2. Save without it, or in format 4.1";

impl FileNotes {
    pub fn add_row(&mut self, title: &str, text: String) {
        self.rows.push(Row { title: title.into(), text, is_notable: false });
    }

    pub fn add_notable_row(&mut self, title: &str, text: String) {
        self.rows.push(Row { title: title.into(), text, is_notable: true });
    }

    /// With no `translation`, it is a rotation.
    pub fn add_period(&mut self, translation: Option<Point>) {
        let Some(new) = translation.map(Vector3::from) else { return self.has_rotation = true };
        let is_known = self
            .translations
            .iter()
            .map(|&known| Vector3::from(known))
            .any(|known| (known - new).norm().min((known + new).norm()) <= 1e-6 * new.norm());
        if !is_known
            && (f64::MIN_POSITIVE..1e30).contains(&new.norm())
            && self.translations.len() < MOST_TRANSLATIONS
        {
            self.translations.push(new.into());
        }
    }
}

/// "`a`, `b` and `c`"
pub fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if names.len() > MOST_LISTED + 1 {
        let rest = names.drain(MOST_LISTED..).count();
        names.push(format!("{rest} more"));
    }
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}
