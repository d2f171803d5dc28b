//! `lpsflow submit`: a Slurm script that runs a case and requeues it as often as it needs.

use crate::{
    Error, Result,
    output::{Folder, replace_file},
};
use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};

pub struct Submission {
    pub case: PathBuf,
    pub overrides: Vec<String>,
    pub petsc_options: Vec<String>,
    pub output: PathBuf,
    pub ranks: u32,
    pub nodes: Option<u32>,
    /// Until each requeue.
    pub time: Duration,
    pub partition: Option<String>,
    pub account: Option<String>,
    pub modules: Vec<String>,
    /// Further options of `sbatch`.
    pub directives: Vec<String>,
    pub launcher: String,
    pub max_legs: u32,
    /// What each rank needs in the run, and the first one while it partitions the mesh. Without them, it asks for no memory.
    pub bytes: Option<[f64; 2]>,
}

/// Without these, Open MPI's `mpirun` takes six minutes to notice a host that has fallen silent.
const KEEPALIVE: &str = "export OMPI_MCA_oob_tcp_keepalive_time=15 OMPI_MCA_oob_tcp_keepalive_intvl=5 OMPI_MCA_oob_tcp_keepalive_probes=4\n";

/// Slurm may send its warning up to a minute early, so only an allocation this long asks for one.
const SHORTEST_WARNED: u64 = 600;

/// Split steps may turn into coupled ones, which need 2.2 times the memory. So it asks for this multiple, and for no fewer MiB than this.
const MEMORY_MARGIN: [f64; 2] = [2.5, 1000.0];
/// Unless `--nodes` says otherwise, the first rank is taken to share its node's memory with this many.
const RANKS_ON_NODE: u32 = 16;

fn clock(seconds: u64) -> String {
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// Neither Slurm's header nor a comment can hold a line break.
fn one_line(text: &str) -> Result<&str> {
    if text.contains(char::is_control) {
        return Err(Error::Input(format!(
            "{text:?} has a line break or another control character, which a batch script cannot hold. Rename it."
        )));
    }
    Ok(text)
}

/// One word of the shell's.
fn word(text: &str) -> Result<String> {
    Ok(shlex::try_quote(one_line(text)?).expect("it has no zero byte").into())
}

fn words(texts: impl IntoIterator<Item: AsRef<str>>) -> Result<String> {
    Ok(texts.into_iter().map(|text| word(text.as_ref())).collect::<Result<Vec<_>>>()?.join(" "))
}

/// `sbatch` splits its header into words itself, where a backslash escapes any character.
fn directive(name: &str, value: &str) -> Result<String> {
    let is_plain =
        !value.is_empty() && value.chars().all(|next| next.is_alphanumeric() || "_-+.,:/@%".contains(next));
    let escaped = one_line(value)?.replace('\\', "\\\\").replace('"', "\\\"");
    Ok(if is_plain { format!("#SBATCH {name}={value}\n") } else { format!("#SBATCH {name}=\"{escaped}\"\n") })
}

fn absolute(path: &Path) -> Result<String> {
    let refuse = |why: String| Error::Input(format!("a batch script cannot name {}: {why}", path.display()));
    let path = std::path::absolute(path).map_err(|cause| refuse(cause.to_string()))?;
    path.into_os_string().into_string().map_err(|_| refuse("it is not UTF-8. Rename it.".into()))
}

impl Submission {
    /// For each rank, unless the user has asked for memory.
    fn mebibytes(&self) -> Option<u64> {
        let is_given = self
            .directives
            .iter()
            .any(|given| given.starts_with("--mem") && !given.starts_with("--mem-bind"));
        let [in_run, to_partition] = self.bytes.filter(|_| !is_given)?;
        let on_node = self.nodes.map_or(self.ranks.min(RANKS_ON_NODE), |nodes| self.ranks / nodes);
        let bytes = MEMORY_MARGIN[0] * in_run.max(to_partition / f64::from(on_node));
        Some((bytes / f64::from(1 << 20)).max(MEMORY_MARGIN[1]) as u64)
    }

    fn header(&self, folder: &str) -> Result<String> {
        let seconds = self.time.as_secs();
        if seconds == 0 {
            return Err(Error::Input("--time is zero. Give the time that the queue allows one job.".into()));
        }
        if self.nodes.is_some_and(|nodes| nodes > self.ranks) {
            return Err(Error::Input("--nodes is more than --ranks. Ask for fewer nodes.".into()));
        }
        if folder.contains('\\') {
            return Err(Error::Input(format!(
                "Slurm cannot write its log into {folder}, which has a backslash. Choose another --output."
            )));
        }
        let settings = [
            ("--job-name", self.case.file_stem().map(|stem| stem.to_string_lossy().into_owned())),
            ("--ntasks", Some(self.ranks.to_string())),
            ("--nodes", self.nodes.map(|nodes| nodes.to_string())),
            ("--time", Some(clock(seconds))),
            ("--mem-per-cpu", self.mebibytes().map(|count| format!("{count}M"))),
            ("--partition", self.partition.clone()),
            ("--account", self.account.clone()),
            ("--output", Some(format!("{}/slurm-%j.log", folder.replace('%', "%%")))),
            ("--open-mode", Some("append".into())),
            ("--signal", (seconds >= SHORTEST_WARNED).then(|| "USR1@60".into())),
        ];
        let mut header = "#SBATCH --requeue\n".to_owned();
        for (name, value) in settings {
            header += &value.map_or(Ok(String::new()), |value| directive(name, &value))?;
        }
        for given in &self.directives {
            header += &match given.split_once('=') {
                _ if !given.starts_with('-') => {
                    return Err(Error::Input(format!(
                        "--directive {given}: write it as sbatch takes it, as in --directive=--mem=8G"
                    )));
                }
                Some((name, value)) if !name.contains(' ') => directive(one_line(name)?, value)?,
                _ => format!("#SBATCH {}\n", one_line(given)?),
            };
        }
        Ok(header)
    }

    pub fn script(&self) -> Result<String> {
        let program = std::env::current_exe()
            .map_err(|cause| Error::System(format!("cannot find this program's own path: {cause}")))?;
        let (folder, seconds) = (absolute(&self.output)?, self.time.as_secs());
        let launcher = shlex::split(&self.launcher).filter(|parts| !parts.is_empty());
        let launcher = launcher.ok_or_else(|| {
            Error::Input(
                "--launcher is empty, or has an open quote. Write a command, such as \"srun --mpi=pmix\"."
                    .into(),
            )
        })?;
        // Starting the ranks takes time that they cannot see.
        let mut arguments = vec![format!(
            "--output \"$folder\" --resume --wall-time {} --expect-ranks \"${{SLURM_NTASKS:-{}}}\"",
            clock(seconds - (seconds / 10).min(90)),
            self.ranks
        )];
        for change in &self.overrides {
            arguments.push(format!("--set {}", word(change)?));
        }
        if !self.petsc_options.is_empty() {
            arguments.push(format!("-- {}", words(&self.petsc_options)?));
        }
        let loads =
            self.modules.iter().map(|module| Ok(format!("module load {} || exit 1\n", word(module)?)));
        // A login shell knows the `module` command.
        let shell = if self.modules.is_empty() { "/bin/bash" } else { "/bin/bash -l" };
        Ok(format!(
            "#!{shell}\n{}\n{}folder={}\nmax_legs={}\nexport OMP_NUM_THREADS=1\n{KEEPALIVE}\n{} {} run {} \\\n    {}\n{}",
            self.header(&folder)?,
            loads.collect::<Result<String>>()?,
            word(&folder)?,
            self.max_legs,
            words(launcher)?,
            word(&absolute(&program)?)?,
            word(&absolute(&self.case)?)?,
            arguments.join(" \\\n    "),
            include_str!("requeue.sh").trim_start_matches(|next| next != '\n').trim_start()
        ))
    }

    /// Writes the script into the output folder and hands it to Slurm, with the `environment` that
    /// the user gave this process: MPI has since added settings that would cripple the job's ranks.
    pub fn submit(self, environment: &[(OsString, OsString)]) -> Result<String> {
        let (script, folder) = (self.script()?, Folder { path: self.output.clone() });
        drop(folder.claim(crate::output::Start::Resume)?);
        let path = folder.batch_script();
        replace_file(&path, script.as_bytes())?;
        let answer = Command::new("sbatch")
            .arg(absolute(&path)?)
            .env_clear()
            .envs(environment.iter().cloned())
            .output();
        let answer = answer.map_err(|cause| {
            Error::System(format!(
                "cannot run sbatch: {cause}. Submit {} where Slurm is installed.",
                path.display()
            ))
        })?;
        let said = String::from_utf8_lossy(&[answer.stdout, answer.stderr].concat()).trim().to_owned();
        // Some clusters give out whole nodes, and refuse any request for memory.
        if let Some(count) =
            self.mebibytes().filter(|_| !answer.status.success() && said.to_lowercase().contains("mem"))
        {
            let said = Self { bytes: None, ..self }.submit(environment)?;
            return Ok(format!(
                "{said}\nSlurm refused to set aside {count} MiB for each rank, so the job has its default memory"
            ));
        }
        if !answer.status.success() {
            return Err(Error::System(format!("Slurm did not take {}: {said}", path.display())));
        }
        Ok(format!("{said}\nits script is {}, and its log goes beside that", path.display()))
    }
}
