//! Verifies a checkpoint and reads it back, on any number of ranks.

use super::{FORMAT_VERSION, Text, blocks::Blocks, family_name, geometry_rows, node_count, seal, surfaces};
use crate::{
    Error, Result,
    analysis::Statistics,
    element::{Element, Family, MAX_DEGREE},
    mesh::Cell,
    output::hdf,
    parallel::{Ghosted, World},
    solver::{ControlState, DiscreteProblem, Fallback, State, StepRecord, TimeLevel, Tuning, UniformSteps},
    space::{FlowSpace, Space},
};
use std::{
    ops::Range,
    path::{Path, PathBuf},
};

/// What is wrong with a damaged file.
pub struct Fault(pub String);

/// A sound checkpoint, open on all ranks. It must be dropped on all of them together.
pub struct Checkpoint {
    pub path: PathBuf,
    world: World,
    file: hdf5::File,
    pub header: Header,
}

pub struct Header {
    pub format_version: u64,
    /// The velocity's, with no projection.
    pub element: Element,
    pub pressure_degree: usize,
    /// Of the cells' mapping.
    pub geometry_degree: usize,
    pub unknowns: u64,
    pub patches: usize,
    pub case: String,
    /// Their names, in the order in which they are stored.
    pub scalars: Vec<String>,
    /// The statistics include it, and the levels do not.
    pub density: f64,
    /// The start and the duration of the statistics, if it has any.
    pub averaged: Option<[f64; 2]>,
    /// With no values in its levels.
    pub state: State,
}

impl Header {
    /// Of the geometry, the velocity and the pressure.
    pub fn elements(&self) -> [Element; 3] {
        [self.element.plain(self.geometry_degree), self.element, self.element.pressure(self.pressure_degree)]
    }

    pub fn read(file: &hdf5::File, format_version: u64) -> hdf5::Result<Self> {
        let count = |name: &str| file.attr(name)?.read_scalar::<u64>();
        let number = |name: &str| file.attr(name)?.read_scalar::<f64>();
        let level = |index: u64| -> hdf5::Result<TimeLevel> {
            let group = file.group(&format!("levels/{index}"))?;
            let (time, pressure_time) =
                (group.attr("time")?.read_scalar()?, group.attr("pressure_time")?.read_scalar()?);
            Ok(TimeLevel { time, pressure_time, values: Vec::new(), scalars: Vec::new() })
        };
        let state = State {
            step: count("step")?,
            cycle: count("cycle").unwrap_or(0),
            levels: (0..file.group("levels")?.len().max(1)).map(level).collect::<hdf5::Result<_>>()?,
            uniform_steps: UniformSteps {
                first_step: count("cadence_first_step")?,
                start_time: number("cadence_start_time")?,
                step_size: number("cadence_step_size")?,
            },
            reference_speed: number("reference_speed")?,
            driving_force: number("driving_force").unwrap_or(0.0),
            record: StepRecord {
                fallback: Fallback::ALL
                    .get(count("preconditioner").unwrap_or(0) as usize)
                    .copied()
                    .unwrap_or_default(),
                next_size: number("next_step_size").unwrap_or(0.0),
                sweep_rate: number("sweep_rate").unwrap_or(0.0),
                is_single: number("single_precision").is_ok_and(|flag| flag != 0.0),
                largest_residual: number("largest_residual").unwrap_or(0.0),
            },
            impulse: Vec::new(),
            control: match file.link_exists("control") {
                true => Some(ControlState {
                    values: Vec::new(),
                    first_gradient: file.group("control")?.attr("first_gradient")?.read_scalar()?,
                }),
                false => None,
            },
            tuning: Tuning {
                mass: number("tuned_mass")?,
                viscosity: number("tuned_viscosity")?,
                reference_speed: number("tuned_reference_speed")?,
            },
        };
        let (dimension, degree) = (count("dimension")? as usize, count("degree")? as usize);
        let (element, geometry_degree) = if format_version == 1 {
            let (element, points) =
                (Element::new(Family::Tensor, dimension, degree, true), file.dataset("mesh/points")?.shape());
            let fits = |&degree: &usize| points.get(1) == Some(&element.plain(degree).grid().node_count());
            (element, (1..=MAX_DEGREE).find(fits).ok_or("mesh/points has an unknown shape")?)
        } else {
            let name: Text = file.attr("family")?.read_scalar()?;
            let family = serde_json::from_value(name.as_str().into())
                .map_err(|_| format!("the family {} is unknown to this lpsflow", name.as_str()))?;
            let element = Element::new(family, dimension, degree, count("cells_per_patch")? > 1);
            (element, count("geometry_degree")? as usize)
        };
        let span = |group: hdf5::Group| -> hdf5::Result<_> {
            Ok([group.attr("start")?.read_scalar()?, group.attr("duration")?.read_scalar()?])
        };
        Ok(Self {
            averaged: file.link_exists("statistics").then(|| span(file.group("statistics")?)).transpose()?,
            scalars: match file.link_exists("scalars") {
                true => serde_json::from_slice(&file.dataset("scalars")?.read_raw()?)
                    .map_err(|_| "the scalars' names are unreadable")?,
                false => Vec::new(),
            },
            format_version,
            density: number("density").unwrap_or(1.0),
            element,
            geometry_degree,
            pressure_degree: count("pressure_degree")? as usize,
            unknowns: count("unknowns")?,
            patches: file.dataset("mesh/patches")?.size() / 3,
            case: String::from_utf8_lossy(&file.dataset("case")?.read_raw()?).into_owned(),
            state,
        })
    }
}

fn agree<T>(world: World, path: &Path, result: hdf5::Result<T>) -> Result<T> {
    world.agree(
        result
            .map_err(|cause| Error::Input(format!("cannot read the checkpoint {}: {cause}", path.display()))),
    )
}

/// A flow's vector, and each of a problem's scalars that has values.
pub type StartingFlow = (Vec<f64>, Vec<Option<Vec<f64>>>);

impl Checkpoint {
    /// Collective.
    pub fn open(world: World, path: &Path) -> Result<std::result::Result<Self, Fault>> {
        if let Some(damage) = seal::damage(world, path)? {
            return Ok(Err(Fault(damage)));
        }
        let file = agree(world, path, hdf::open(world, path))?;
        let version: u64 =
            agree(world, path, file.attr("format_version").and_then(|version| version.read_scalar()))?;
        if version > FORMAT_VERSION.into() {
            return Err(Error::Input(format!(
                "{} has format version {version}, and this lpsflow reads up to {FORMAT_VERSION}. Use a newer lpsflow.",
                path.display()
            )));
        }
        let header = agree(world, path, Header::read(&file, version))?;
        Ok(Ok(Self { path: path.into(), world, file, header }))
    }

    /// Collective. As [`Self::open`], where damage is an error.
    pub fn open_sound(world: World, path: &Path) -> Result<Self> {
        Self::open(world, path)?.map_err(|Fault(why)| {
            Error::Input(format!(
                "{} is damaged, or is no checkpoint: {why}. Use an earlier one.",
                path.display()
            ))
        })
    }

    pub(super) fn read_rows(&self, name: &str, rows: Range<usize>, shape: [usize; 2]) -> Result<Vec<f64>> {
        agree(self.world, &self.path, hdf::read_rows(&self.file, name, rows, &shape))
    }

    /// Of the owned patches.
    fn rows(&self, name: &str, shape: [usize; 2], blocks: &Blocks) -> Result<Vec<f64>> {
        Ok(blocks.distribute(self.read_rows(name, blocks.rows.clone(), shape)?, shape[0] * shape[1]))
    }

    /// Collective.
    fn address_rows(&self, rows: Range<usize>) -> Result<Vec<u64>> {
        agree(self.world, &self.path, hdf::read_rows(&self.file, "mesh/patches", rows, &[3]))
    }

    /// Collective. On the first rank, all of them, in the order of the rows.
    pub fn patches(&self) -> Result<Vec<Cell>> {
        let rows = self.address_rows(0..if self.world.is_root() { self.header.patches } else { 0 })?;
        let patch = |row: &[u64]| Cell {
            root: row[0] as u32,
            ..Cell::at(row[2], row[1] as u8, self.header.element.dimension)
        };
        Ok(rows.chunks_exact(3).map(patch).collect())
    }

    /// Collective. How the checkpoint's mesh or element differs from that of `space`, if it does.
    pub fn mismatch(&self, space: &FlowSpace) -> Result<Option<String>> {
        let (header, nodes) = (&self.header, &*space.velocity);
        let (there, here) = (header.element, nodes.element);
        let numbers = |pair: [usize; 2]| pair.map(|number| number.to_string());
        let cells = [
            header.patches * there.cell_count(),
            nodes.mesh().domain.patch_count() as usize * here.cell_count(),
        ];
        let traits = [
            ("dimension", numbers([there.dimension, here.dimension])),
            ("element's family", [there.family, here.family].map(family_name)),
            ("element's degree", numbers([there.degree, here.degree])),
            ("pressure's degree", numbers([header.pressure_degree, space.pressure.element.degree])),
            ("number of cells in a patch", numbers([there.cell_count(), here.cell_count()])),
            ("mesh's number of cells", numbers(cells)),
        ];
        if let Some((what, [stored, wanted])) =
            traits.into_iter().find(|(_, [stored, wanted])| stored != wanted)
        {
            return Ok(Some(format!("the {what} is {stored} there and {wanted} here")));
        }
        let (level, blocks) = (&nodes.level, Blocks::new(&nodes.level));
        if !level.tree.is_uniform()
            && self.world.any(
                blocks.distribute(self.address_rows(blocks.rows.clone())?, 3) != super::address_rows(level),
            )
        {
            return Ok(Some("the mesh is refined in other places".into()));
        }
        let shape = [node_count(nodes.geometry_element()), space.dimension()];
        let is_moved = header.geometry_degree != nodes.geometry_element().degree || {
            // Another machine's tanh may differ in the last digit.
            let (stored, wanted) = (self.rows("mesh/points", shape, &blocks)?, geometry_rows(nodes));
            let tolerance =
                1e-11 * self.world.max(wanted.iter().fold(0.0, |largest, value| value.abs().max(largest)));
            // Older checkpoints have periodic nodes where the mesh file put them.
            let tolerance = tolerance + 2.0 * nodes.mesh().domain.snapped;
            self.world
                .any(stored.iter().zip(wanted).any(|(stored, wanted)| (stored - wanted).abs() > tolerance))
        };
        Ok(is_moved.then(|| "the mesh's vertices lie elsewhere".into()))
    }

    /// Collective. The state, on a space with no [`Self::mismatch`], for a problem with the same scalars.
    pub fn state(&self, discrete: &DiscreteProblem) -> Result<State> {
        let space = &discrete.fixed.space;
        let (blocks, mut state, mut fields) =
            (Blocks::new(&space.velocity.level), self.header.state.clone(), space.fields::<f64>());
        for (index, level) in state.levels.iter_mut().enumerate() {
            self.read_field(
                &format!("levels/{index}/velocity"),
                &space.velocity,
                &blocks,
                &mut fields.velocity,
            )?;
            let names = ["reduced_pressure", "pressure"].map(|name| format!("levels/{index}/{name}"));
            self.read_field(
                &names[usize::from(!self.file.link_exists(&names[0]))],
                &space.pressure,
                &blocks,
                &mut fields.pressure,
            )?;
            level.values = vec![0.0; space.length()];
            fields.write(&mut level.values);
            if !self.header.scalars.is_empty() {
                let mut scalars = Ghosted::new(&space.velocity.halo, self.header.scalars.len());
                self.read_field(&format!("levels/{index}/scalars"), &space.velocity, &blocks, &mut scalars)?;
                level.scalars =
                    (0..scalars.components()).flat_map(|scalar| scalars.owned(scalar)).copied().collect();
            }
            if self.header.format_version < 3 && !level.pressure_time.is_nan() {
                discrete.reduce_pressure(level.pressure_time, &mut level.values);
            }
        }
        if self.file.link_exists("impulse") {
            self.read_field("impulse", &space.velocity, &blocks, &mut fields.velocity)?;
            state.impulse = vec![0.0; space.velocity_length()];
            fields.velocity.write(&mut state.impulse);
        }
        if let Some(control) = &mut state.control {
            let shape = super::control_shape(&space.velocity);
            let vector = |parts: &[f64]| {
                crate::space::Vector::from_fn(|axis, _| parts.get(axis).copied().unwrap_or(0.0))
            };
            control.values =
                self.rows("control/values", shape, &blocks)?.chunks_exact(shape[1]).map(vector).collect();
        }
        Ok(state)
    }

    /// Collective. The newest flow on any mesh of the same domain, as a vector to start from, and each of the problem's scalars
    /// that the checkpoint has.
    pub fn flow_on(&self, discrete: &DiscreteProblem) -> Result<StartingFlow> {
        let mut flow = self.interpolate(&discrete.fixed.space)?;
        let stored = flow.split_off(discrete.fixed.space.length());
        discrete.reduce_pressure(0.0, &mut flow);
        let scalars = discrete.fixed.problem.scalars.iter().map(|scalar| {
            let index = self.header.scalars.iter().position(|name| *name == scalar.name)?;
            Some(stored[discrete.scalar_range(index)].to_vec())
        });
        Ok((flow, scalars.collect()))
    }

    /// Collective. As [`Self::state`].
    pub fn statistics(&self, space: &FlowSpace) -> Result<Option<Statistics>> {
        let Some([start, duration]) = self.header.averaged else { return Ok(None) };
        let surfaces = agree(self.world, &self.path, surfaces::read(&self.file, &space.velocity))?;
        let text = self.file.dataset("statistics/definitions").and_then(|text| text.read_raw::<u8>());
        let definitions = text.ok().and_then(|text| serde_json::from_slice(&text).ok()).unwrap_or_default();
        let mut statistics = Statistics {
            start,
            duration,
            surfaces,
            definitions,
            ..Statistics::new(space, self.header.scalars.clone())
        };
        self.read_field(
            "statistics/moments",
            &space.velocity,
            &Blocks::new(&space.velocity.level),
            &mut statistics.moments,
        )?;
        Ok(Some(statistics))
    }

    fn read_field(&self, name: &str, space: &Space, blocks: &Blocks, field: &mut Ghosted<f64>) -> Result<()> {
        let (components, count) = (field.components(), space.node_count());
        for (row, values) in self.rows(name, [components, count], blocks)?.chunks_exact(count).enumerate() {
            let owned = field.owned_mut(row % components);
            space.home_nodes(row / components).for_each(|(index, node)| owned[node] = values[index]);
        }
        Ok(())
    }
}
