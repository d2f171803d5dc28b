//! The JSON schema of a case file. Its shape comes from the types, and its descriptions from the manual.

use schemars::generate::SchemaSettings;
use serde_json::Value;
use std::collections::BTreeMap;

const REFERENCE: &str = include_str!("../../docs/case-file.md");

/// Stands for a key that the user names.
const ANY_NAME: &str = "NAME";

pub fn json_schema() -> Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let mut schema = settings.into_generator().into_root_schema_for::<super::schema::File>().to_value();
    let mut rows = rows();
    walk(&mut schema, "", &mut |key, node| {
        node.as_object_mut().map(|node| node.shift_remove("description"));
        remove_nulls(node);
        if let Some(row) = rows.remove(key) {
            let default =
                if row.default.is_empty() { String::new() } else { format!(" Default: {}.", row.default) };
            node["description"] = format!("{}{default}", row.meaning).trim().into();
        }
    });
    schema["title"] = "lpsflow case".into();
    schema
}

struct Row {
    default: String,
    meaning: String,
}

/// The rows of the reference's tables of keys, by dotted key.
fn rows() -> BTreeMap<String, Row> {
    let mut rows = BTreeMap::new();
    for section in REFERENCE.split("\n## `[").skip(1) {
        let Some((table, text)) = section.split_once("]`") else { continue };
        let lines = text.lines().skip_while(|line| !line.starts_with("| key |")).skip(2);
        for line in lines.take_while(|line| line.starts_with('|')) {
            let mut cells = line.trim_matches('|').splitn(3, '|').map(str::trim);
            let [keys, default, meaning] = [(); 3].map(|()| cells.next().unwrap_or_default());
            for key in keys.split('`').skip(1).step_by(2) {
                rows.insert(
                    format!("{table}.{key}"),
                    Row { default: default.into(), meaning: meaning.replace("\\|", "|") },
                );
            }
        }
    }
    rows
}

/// Visits each node of a schema with its dotted key. A choice's alternatives, and a list's items, have its key.
fn walk(node: &mut Value, key: &str, visit: &mut impl FnMut(&str, &mut Value)) {
    if !node.is_object() {
        return;
    }
    visit(key, node);
    let below = |name: &str| if key.is_empty() { name.to_owned() } else { format!("{key}.{name}") };
    for (keyword, value) in node.as_object_mut().into_iter().flatten() {
        match (keyword.as_str(), value) {
            ("properties", Value::Object(keys)) => {
                keys.iter_mut().for_each(|(name, node)| walk(node, &below(name), visit))
            }
            ("additionalProperties", node) => walk(node, &below(ANY_NAME), visit),
            ("items", node) => walk(node, key, visit),
            ("anyOf" | "oneOf", Value::Array(choices)) => {
                choices.iter_mut().for_each(|node| walk(node, key, visit))
            }
            _ => {}
        }
    }
}

/// TOML has no null: an optional key is left out. A table's default only repeats those of its keys.
fn remove_nulls(node: &mut Value) {
    for keyword in ["type", "enum", "anyOf"] {
        if let Some(Value::Array(choices)) = node.get_mut(keyword) {
            choices.retain(|choice| !choice.is_null() && choice != "null" && choice["type"] != "null");
        }
    }
    if let Value::Object(node) = node {
        node.retain(|keyword, value| keyword != "default" || !(value.is_null() || value.is_object()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    /// The text that must mention a key: its own row, that of the table around it, or its section.
    fn explanation(rows: &BTreeMap<String, Row>, key: &str) -> String {
        match (rows.get(key), key.rsplit_once('.')) {
            (Some(row), _) => format!("{key} {} {}", row.default, row.meaning),
            (None, Some((table, _))) => explanation(rows, table),
            (None, None) => {
                let section =
                    REFERENCE.split_once(&format!("\n## `[{key}]`")).expect("each table has a section").1;
                let prose = section.split("\n## ").next().unwrap().split("| key |").next().unwrap();
                format!("{key} {prose}")
            }
        }
    }

    #[test]
    fn the_reference_has_each_key_choice_and_default_of_the_schema_and_no_other_key() {
        let (rows, mut keys, mut faults) = (rows(), BTreeSet::new(), BTreeSet::new());
        walk(&mut json_schema(), "", &mut |key, node| {
            keys.insert(key.to_owned());
            let has_rows_below = rows.keys().any(|row| row.starts_with(&format!("{key}.")));
            if key.is_empty() || has_rows_below {
                return;
            }
            let (text, name) = (explanation(&rows, key), key.rsplit('.').next().unwrap());
            let choices = node["enum"].as_array().into_iter().flatten().chain(node.get("const"));
            let words = choices.map(Value::to_string).chain((name != ANY_NAME).then(|| name.into()));
            faults
                .extend(words.filter(|word| !text.contains(word)).map(|word| format!("{key} lacks {word}")));
            if let (Some(default), Some(row)) = (node.get("default"), rows.get(key)) {
                let default = default.as_f64().map_or(default.to_string(), |number| number.to_string());
                faults.extend(
                    (!row.default.contains(&default)).then(|| format!("{key} defaults to {default}")),
                );
            }
        });
        faults.extend(rows.keys().filter(|key| !keys.contains(*key)).map(|key| format!("{key} is no key")));
        assert!(keys.len() > 100 && faults.is_empty(), "{faults:#?}");
    }
}
