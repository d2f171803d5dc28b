//! The layout of `src` that `docs/architecture.md` describes.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

/// Within each folder, from the top. A module imports only those that come after it.
const LAYERS: [(&str, &str); 3] = [
    (
        "",
        "api cli run case output analysis solver physics operator space element mesh formula petsc parallel simd \
         random reference text error timing",
    ),
    (
        "solver",
        "method control adjoint steady transient simulation transport precondition diagnostics system state problem",
    ),
    (
        "solver/precondition",
        "step coupled_multigrid pressure_correction convection_diffusion scalar_multigrid low_order",
    ),
];
const MOST_FILES: usize = 15;

type Module = Vec<String>;

/// The code of each module, without its comments and tests.
fn modules() -> BTreeMap<Module, String> {
    fn visit(folder: &Path, module: &[String], found: &mut BTreeMap<Module, String>) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
            let is_folder_s_own = ["mod", "lib"].contains(&&*name);
            let own = if is_folder_s_own { module.to_vec() } else { [module, &[name]].concat() };
            if own.iter().any(|name| name.ends_with("tests") || name == "testing" || name == "main") {
                continue;
            }
            if path.is_dir() {
                visit(&path, &own, found);
            } else if path.extension().unwrap() == "rs" {
                let text = fs::read_to_string(path).unwrap();
                let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
                found.insert(
                    own,
                    lines.map(|line| line.split("//").next().unwrap().to_owned() + "\n").collect(),
                );
            }
        }
    }
    let mut found = BTreeMap::new();
    visit(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut found);
    found
}

/// The paths of the tree that `text` starts with, such as `a::{b, c::d}`.
fn expand(text: &str) -> Vec<Module> {
    let (mut paths, mut path, mut starts) = (Vec::new(), Module::new(), vec![0]);
    for piece in text.split_inclusive(|next: char| !next.is_alphanumeric() && next != '_') {
        let word = piece.trim_end_matches(|next: char| !next.is_alphanumeric() && next != '_');
        path.extend((!word.is_empty()).then(|| word.to_owned()));
        match &piece[word.len()..] {
            ":" => continue,
            "{" => starts.push(path.len()),
            mark => {
                paths.extend((!word.is_empty() || mark == "*").then(|| path.clone()));
                starts.truncate(starts.len() - usize::from(mark == "}" && starts.len() > 1));
                if starts.len() == 1 {
                    break;
                }
                path.truncate(starts[starts.len() - 1]);
            }
        }
    }
    paths
}

/// The absolute paths in a module's `use` statements and code. Its re-exports are the second part.
fn paths(module: &Module, code: &str) -> [Vec<Module>; 2] {
    let mut found = [Vec::new(), Vec::new()];
    let statements = code.match_indices("use ").map(|(at, _)| at + 4);
    let inline =
        ["crate::", "super::"].into_iter().flat_map(|root| code.match_indices(root).map(|(at, _)| at));
    for at in statements.chain(inline) {
        for path in expand(&code[at..]) {
            let supers = path.iter().take_while(|name| *name == "super").count();
            let absolute = match path[0].as_str() {
                "crate" => path[1..].to_vec(),
                _ => [&module[..module.len() - supers], &path[supers..]].concat(),
            };
            found[usize::from(
                ["pub use ", "pub(crate) use "].iter().any(|start| code[..at].ends_with(start)),
            )]
            .push(absolute);
        }
    }
    found
}

/// For each module, the others that define what it imports.
fn imports() -> BTreeMap<Module, BTreeSet<Module>> {
    let all: BTreeMap<_, _> =
        modules().into_iter().map(|(module, code)| (module.clone(), paths(&module, &code))).collect();
    let define = |path: &Module| {
        let mut path = path.clone();
        loop {
            let depth = (0..=path.len()).rfind(|&depth| all.contains_key(&path[..depth])).unwrap();
            match all[&path[..depth]][1].iter().find(|exported| exported.last() == path.get(depth)) {
                // A macro is exported from the module that defines it.
                Some(exported) if *exported != path => path = exported.clone(),
                _ => return path[..depth].to_vec(),
            }
        }
    };
    let of = |(module, [used, _]): (&Module, &[Vec<Module>; 2])| {
        (module.clone(), used.iter().map(define).filter(|other| other != module).collect())
    };
    all.iter().map(of).collect()
}

#[test]
fn each_layer_imports_only_those_below_it() {
    let (imports, mut faults) = (imports(), Vec::new());
    assert!(imports.values().map(BTreeSet::len).sum::<usize>() > 1000, "the imports were not found");
    for (folder, order) in LAYERS {
        let rank = |module: &Module| {
            let path = module.join("/");
            let name = path.strip_prefix(folder)?.split('/').find(|name| !name.is_empty())?;
            Some(
                order
                    .split(' ')
                    .position(|layer| layer == name)
                    .unwrap_or_else(|| panic!("{path} has no layer")),
            )
        };
        for (module, used) in &imports {
            let above = used
                .iter()
                .filter(|other| rank(module).zip(rank(other)).is_some_and(|(own, other)| other < own));
            faults.extend(above.map(|other| format!("{} imports {}", module.join("/"), other.join("/"))));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn no_two_files_import_each_other() {
    let imports = imports();
    let pairs = imports.iter().flat_map(|(module, used)| used.iter().map(move |other| (module, other)));
    let mutual: Vec<_> = pairs
        .filter(|(module, other)| module < other && imports[*other].contains(*module))
        .map(|(module, other)| format!("{} and {}", module.join("/"), other.join("/")))
        .collect();
    assert!(mutual.is_empty(), "{mutual:#?}");
}

#[test]
fn no_folder_is_crowded() {
    let mut folders = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src")];
    while let Some(folder) = folders.pop() {
        let (inner, files): (Vec<_>, Vec<_>) =
            fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).partition(|path| path.is_dir());
        assert!(files.len() <= MOST_FILES, "{} holds {} files", folder.display(), files.len());
        folders.extend(inner);
    }
}

#[test]
fn the_operator_names_no_equation_or_stabilization() {
    for (module, code) in modules().into_iter().filter(|(module, _)| module.starts_with(&["operator".into()]))
    {
        for word in ["velocity", "pressure", "viscos", "equations", "stabiliz", "lps", "supg", "flowspace"] {
            assert!(!code.to_lowercase().contains(word), "{} names {word}", module.join("/"));
        }
    }
}
