//! The manual's commands, cases and links hold for this program.

use crate::{harness::*, tables::check_each};
use std::{fs, path::PathBuf, process::Command};

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(in_project("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = docs
        .filter(|path| path.extension().is_some_and(|kind| kind == "md"))
        .chain([in_project("README.md")]);
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

/// Each line of a shell block, and each span of code in the prose.
fn snippets(page: &str) -> Vec<&str> {
    let inline = page.split("```").step_by(2).flat_map(|prose| prose.split('`').skip(1).step_by(2));
    inline.chain(blocks(page, "sh").into_iter().flat_map(str::lines)).collect()
}

fn help(command: &[&str]) -> String {
    printed(launcher(1).args(command).arg("--help").output().unwrap(), 0)
}

fn flags(text: &str) -> impl Iterator<Item = &str> {
    text.split(|next: char| next != '-' && !next.is_alphanumeric())
        .filter(|word| word.starts_with("--") && word.len() > 2)
}

#[test]
fn the_manual_s_commands_and_flags_are_the_program_s() {
    let manual: String = pages().into_iter().map(|(_, text)| text).collect();
    let calls: Vec<&str> =
        snippets(&manual).into_iter().filter_map(|code| Some(code.split_once("lpsflow ")?.1)).collect();
    let overview = help(&[]);
    let listed = overview.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let commands: Vec<&str> =
        listed.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help").collect();
    check_each(&commands, |&&command| {
        let (help, own) =
            (help(&[command]), calls.iter().filter(|call| call.split(' ').next() == Some(command)));
        assert!(own.clone().count() > 0);
        own.flat_map(|call| flags(call))
            .for_each(|flag| assert!(flags(&help).any(|known| known == flag), "{flag}"));
        let options = help
            .lines()
            .filter(|line| line.trim_start().starts_with('-'))
            .filter_map(|line| flags(line).next());
        options
            .for_each(|flag| assert!(flags(&manual).any(|known| known == flag), "{flag} is not explained"));
    });
    let templates = calls.iter().filter_map(|call| call.strip_prefix("new ")?.split(' ').next());
    check_each(templates.filter(|&name| name != "TEMPLATE"), |name| {
        printed(launcher(1).args(["new", name]).output().unwrap(), 0);
    });
    let first_words = calls.iter().filter_map(|call| call.split(' ').next());
    let others = ["COMMAND", "--version", "checkpoint"];
    check_each(first_words, |word| assert!(commands.contains(word) || others.contains(word)));
}

/// What GitHub makes of a heading.
fn anchor(heading: &str) -> String {
    let kept = heading
        .trim_start_matches('#')
        .trim()
        .chars()
        .filter(|&next| next.is_alphanumeric() || " -_".contains(next));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

#[test]
fn links_and_paths_lead_somewhere() {
    check_each(pages().into_iter().map(|(path, _)| path), |path| {
        let text = fs::read_to_string(path).unwrap();
        for target in text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, part) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_part = || {
                fs::read_to_string(&file)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == part)
            };
            assert!(
                target.starts_with("https:") || file.exists() && (part.is_empty() || has_part()),
                "{target}"
            );
        }
        for word in snippets(&text).into_iter().flat_map(str::split_whitespace) {
            let is_ours = ["scripts/", "jobs/", "src/", "tests/", "docs/", "examples/"]
                .iter()
                .any(|top| word.starts_with(top));
            assert!(!is_ours || word.contains("CASE") || in_project(word).exists(), "{word}");
        }
    });
}

#[test]
fn whole_cases_pass_the_check_and_the_tutorial_s_commands_run() {
    let (pages, scratch) = (pages(), tempfile::tempdir().unwrap());
    let cases = pages
        .iter()
        .flat_map(|(_, text)| blocks(text, "toml"))
        .filter(|case| case.contains("[mesh]") && case.contains("[flow]"));
    assert!(cases.clone().count() > 0);
    check_each(cases, |case| {
        let run =
            Run::text(case.replace("file = \"", &format!("file = \"{}/", in_project("meshes").display())));
        printed(run.command("check").output().unwrap(), 0);
    });

    let tutorial = fs::read_to_string(in_project("docs/tutorial.md")).unwrap();
    fs::write(scratch.path().join("jet.toml"), blocks(&tutorial, "toml")[0]).unwrap();
    let path =
        format!("{}:{}", PathBuf::from(PROGRAM).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let script = blocks(&tutorial, "sh").concat();
    printed(
        Command::new("bash").args(["-ec", &script]).env("PATH", path).current_dir(&scratch).output().unwrap(),
        0,
    );
    assert!(scratch.path().join("results/jet/plots/slice.png").exists());
}
