//! `[parameters]` and `[tables]`: the names that a case defines for its formulas. They may use each other, in any order.

use super::{key::Key, source::Source, table_file, values::Values};
use crate::{
    Error, Result,
    case::{scalar::Scalar, schema},
    formula::{BadRows, Formula, Functions, Table, is_built_in, is_name},
    parallel::World,
    text::brief,
};

const UNFIT: &str = "formulas cannot use this name; take letters, digits and `_`, and not x, y, z, t or pi";

const SHEAR_RATE: &str = "shear_rate";

enum Definition<'a> {
    Parameter(&'a Scalar),
    Rows(&'a [[Scalar; 2]]),
}

/// The index of the row at fault, if there is one, and the message.
fn table(rows: Vec<[f64; 2]>) -> std::result::Result<Table, (Option<usize>, String)> {
    let arguments: Vec<f64> = rows.iter().map(|row| row[0]).collect();
    Table::new(rows).map_err(|fault| match fault {
        BadRows::None => {
            (None, "the table has no row of two numbers. Give it an argument and a value in each row.".into())
        }
        BadRows::Repeated(row) => (
            Some(row),
            format!(
                "the argument {} is repeated. Remove one of the rows, or for a jump move one a little.",
                brief(arguments[row])
            ),
        ),
        BadRows::Unsorted(row) => (
            Some(row),
            format!(
                "the argument {} follows {}. Sort the rows so that the first column rises.",
                brief(arguments[row]),
                brief(arguments[row - 1])
            ),
        ),
    })
}

fn check_names(source: &Source, file: &schema::File, functions: &Functions) -> Result<()> {
    if let Some(function) = functions.iter().find(|function| !is_name(&function.name)) {
        return Err(Error::Input(format!(
            "the function {:?} of {}: {UNFIT}",
            function.name,
            source.path.display()
        )));
    }
    let parameters = file.parameters.keys().map(|name| ("parameters", name));
    let scalars = file.scalars.keys().map(|name| ("scalars", name));
    for (section, name) in parameters.chain(file.tables.keys().map(|name| ("tables", name))).chain(scalars) {
        let why = match () {
            () if !is_name(name) => UNFIT,
            () if functions.iter().any(|function| function.name == *name) => {
                "the calling program has a function of this name; rename one of the two"
            }
            () if section == "tables" && (is_built_in(name) || file.parameters.contains_key(name)) => {
                "a parameter or a built-in function has this name; rename the table"
            }
            () if section == "scalars"
                && (file.parameters.contains_key(name) || file.tables.contains_key(name)) =>
            {
                "a parameter or a table has this name; rename one of the two"
            }
            () => continue,
        };
        return Err(source.error(&Key::of(section).at(name), why));
    }
    Ok(())
}

impl<'a> Values<'a> {
    /// Collective. It reads the tables' files.
    pub fn new(
        world: World,
        source: &'a Source,
        file: &mut schema::File,
        functions: &Functions,
    ) -> Result<Self> {
        check_names(source, file, functions)?;
        let mut values = Self::of(source);
        values.names.functions.clone_from(functions);
        // A parameter of this name hides the field, even before it is defined.
        let shear_rate = if file.parameters.contains_key(SHEAR_RATE) { "" } else { SHEAR_RATE };
        values.names.fields = [shear_rate.into()].into_iter().chain(file.scalars.keys().cloned()).collect();
        let mut pending: Vec<_> =
            file.parameters.iter().map(|(name, own)| (name, Definition::Parameter(own))).collect();
        for (name, given) in &mut file.tables {
            match given {
                schema::Table::Rows(rows) => pending.push((name, Definition::Rows(rows))),
                schema::Table::File(path) => {
                    let path = source.resolve(path);
                    let (rows, lines) = world.share(|| table_file::read(&path))?;
                    let table = table(rows).map_err(|(row, why)| {
                        let line = row.map_or(String::new(), |row| format!(":{}", lines[row]));
                        Error::Input(format!("{}{line}: {why}", path.display()))
                    })?;
                    values.names.tables.insert(name.clone(), table.into());
                }
            }
        }
        while !pending.is_empty() {
            let before = pending.len();
            pending.retain(|(name, definition)| values.define(name, definition).is_err());
            if pending.len() == before {
                return Err(values.fault_among(&pending));
            }
        }
        Ok(values)
    }

    fn define(&mut self, name: &str, definition: &Definition) -> Result<()> {
        let key = definition.key(name);
        match definition {
            Definition::Parameter(scalar) => {
                let formula = self.law(&key, scalar)?;
                self.names.add_parameter(name, formula);
            }
            Definition::Rows(rows) => {
                let row = |(index, [argument, value]): (usize, &[Scalar; 2])| {
                    Ok([
                        self.constant(&key.at(index).at(0), argument)?,
                        self.constant(&key.at(index).at(1), value)?,
                    ])
                };
                let table = table(rows.iter().enumerate().map(row).collect::<Result<_>>()?).map_err(
                    |(row, why)| self.source.error(&row.map_or(key.clone(), |row| key.at(row)), why),
                )?;
                self.names.tables.insert(name.into(), table.into());
            }
        }
        Ok(())
    }

    /// With stand-ins for all that are `pending`, a fault of one's own shows. Otherwise they form a circle.
    fn fault_among(mut self, pending: &[(&String, Definition)]) -> Error {
        const STAND_IN: f64 = std::f64::consts::E;
        for (name, definition) in pending {
            match (definition, Table::new(vec![[0.0, STAND_IN]])) {
                (Definition::Rows(_), Ok(table)) => {
                    drop(self.names.tables.insert((*name).clone(), table.into()))
                }
                _ => self.names.add_parameter(name, Formula::constant(STAND_IN)),
            }
        }
        let own_fault =
            pending.iter().find_map(|(name, definition)| self.clone().define(name, definition).err());
        own_fault.unwrap_or_else(|| {
            let why = "this has no finite value, or parameters define each other in a circle";
            self.source.error(&pending[0].1.key(pending[0].0), why)
        })
    }
}

impl Definition<'_> {
    fn key(&self, name: &str) -> Key {
        Key::of(if matches!(self, Self::Parameter(_)) { "parameters" } else { "tables" }).at(name)
    }
}
