//! The examples in the manual, and the bundled ones, work as they stand.
//!
//! Each page is followed from top to bottom in a folder of its own. A fence with `file=NAME` writes
//! that file, or edits it if it is a `diff`; one with `append=NAME` adds to it. In a `console` fence
//! each command has to print what follows it, where `...` stands for any lines or the rest of one. A
//! figure `figures/STUDY.EXPERIMENT.svg` has to be what that study, as the page leaves it, draws.

use std::io::Read;
use std::path::{Path, PathBuf};

use epifolio_report::Study;

use crate::harness::{Folder, epifolio, files_in, repository};

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}

fn pages() -> Vec<PathBuf> {
    [vec![repository().join("README.md")], files_in("docs", "md")].concat()
}

/// The file names of the figures on a page, each of which is `STUDY.EXPERIMENT.svg`.
fn figures(page: &str) -> impl Iterator<Item = &str> {
    page.split("](figures/").skip(1).map(|rest| rest.split(')').next().unwrap())
}

/// Compares a figure with the one that its study gives, or under `just update` writes it.
fn check_figure(folder: &Folder, name: &str) {
    let (study, experiment) = name.strip_suffix(".svg").unwrap().split_once('.').unwrap();
    let answer =
        Study::load(folder.path(&format!("{study}.toml"))).unwrap().solve(experiment).unwrap();
    // Its ink is black, whatever the reader's theme.
    let svg = answer.figure().unwrap().to_string().replacen(
        "<svg ",
        "<svg style=\"background:white\" ",
        1,
    );
    let path = repository().join("docs/figures").join(name);
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        std::fs::write(&path, &svg).unwrap();
    }
    assert!(read(path) == svg, "{name} is out of date: run `just update`");
}

struct Fence<'a> {
    language: &'a str,
    /// `file` or `append`, and a name.
    target: Option<(&'a str, &'a str)>,
    text: &'a str,
}

fn fences(page: &str) -> impl Iterator<Item = Fence<'_>> {
    page.split("```").skip(1).step_by(2).map(|fence| {
        let (head, text) = fence.split_once('\n').unwrap();
        let (language, target) = head.split_once(' ').unwrap_or((head, ""));
        Fence { language, target: target.split_once('='), text }
    })
}

/// The lines of a diff that are on the side of `sign`, or on both.
fn side(diff: &str, sign: char) -> String {
    let lines = diff.lines().filter_map(|line| line.strip_prefix([sign, ' ']));
    lines.flat_map(|line| [line, "\n"]).collect()
}

fn is_like(shown: &[&str], printed: &[&str]) -> bool {
    match (shown, printed) {
        (["...", rest @ ..], _) => (0..=printed.len()).any(|skip| is_like(rest, &printed[skip..])),
        ([line, rest @ ..], [first, others @ ..]) => {
            line.strip_suffix("...").map_or(line == first, |start| first.starts_with(start))
                && is_like(rest, others)
        }
        _ => shown.is_empty() && printed.is_empty(),
    }
}

/// Someone who does what a page says.
struct Reader {
    folder: Folder,
    status: i32,
    /// All that has been printed.
    screen: String,
}

impl Reader {
    fn new() -> Self {
        Self { folder: Folder::empty(), status: 0, screen: String::new() }
    }

    fn follow(&mut self, fence: &Fence<'_>) {
        let Fence { language, target, text } = *fence;
        match (language, target) {
            ("diff", Some(("file", name))) => self.edit(name, &side(text, '-'), &side(text, '+')),
            (_, Some(("file", name))) => self.folder.write(name, text),
            (_, Some(("append", name))) => {
                self.folder.write(name, format!("{}\n{text}", self.folder.text(name)))
            }
            (_, Some(other)) => panic!("a fence cannot have {other:?}"),
            ("console", _) => {
                format!("\n{text}").split("\n$ ").skip(1).for_each(|step| self.compare(step))
            }
            ("yaml", _) => {
                for line in text.lines().filter_map(|line| line.split_once("run: epifolio ")) {
                    self.folder.run(line.1).exits(0);
                }
            }
            ("toml", _) if text.contains("format = 1") && text.contains("[compartments]") => {
                self.folder.write("unnamed.toml", text);
                self.folder.run("check unnamed.toml").exits(0);
            }
            _ => {}
        }
    }

    fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.folder.text(name);
        assert_eq!(text.matches(old).count(), 1, "{name} should have just once:\n{old}");
        self.folder.write(name, text.replace(old, new));
    }

    /// Runs the command in the first line, and compares what it prints with the other lines.
    fn compare(&mut self, step: &str) {
        let lines: Vec<&str> = step.trim_end().lines().collect();
        let printed = self.enter(lines[0]);
        let printed_lines: Vec<&str> = printed.trim_end().lines().collect();
        assert!(is_like(&lines[1..], &printed_lines), "shown:\n{step}\nprinted:\n{printed}");
    }

    /// What a terminal shows for a command line.
    fn enter(&mut self, line: &str) -> String {
        let printed = match line.split_once(' ').unwrap_or((line, "")) {
            ("echo", "$?") => self.status.to_string(),
            ("cat", name) => self.folder.text(name),
            ("epifolio", rest) if let Some((rest, name)) = rest.split_once(" > ") => {
                let output = self.folder.run(rest);
                self.folder.write(name, output.out);
                self.status = output.status;
                output.err
            }
            ("epifolio", rest) => {
                let (mut both, writer) = std::io::pipe().unwrap();
                let copy = writer.try_clone().unwrap();
                let mut child =
                    self.folder.command(rest).stdout(writer).stderr(copy).spawn().unwrap();
                let mut printed = String::new();
                both.read_to_string(&mut printed).unwrap();
                self.status = child.wait().unwrap().code().unwrap();
                printed
            }
            _ => panic!("the tests cannot run `{line}`"),
        };
        self.screen += &printed;
        printed
    }
}

#[test]
fn every_page_can_be_followed_and_shows_what_is_printed() {
    // The catalogue's examples each start afresh, in the next test.
    for page in pages().iter().filter(|page| !page.ends_with("errors.md")) {
        println!("following {}", page.display());
        let folder = after_following(page.to_str().unwrap());
        figures(&read(page)).for_each(|name| check_figure(&folder, name));
    }
}

#[test]
fn each_figure_is_on_one_page() {
    let all: String = pages().iter().map(read).collect();
    for figure in files_in("docs/figures", "svg") {
        assert_eq!(
            figures(&all).filter(|name| figure.ends_with(name)).count(),
            1,
            "{}",
            figure.display()
        );
    }
}

#[test]
fn the_catalogue_has_every_code_and_each_example_gives_its_code() {
    let page = read("docs/errors.md");
    let entries = page.split("\n## `").skip(1).map(|entry| entry.split_once('`').unwrap());
    let codes: Vec<&str> = entries.clone().map(|(code, _)| code).collect();
    assert_eq!(codes, epifolio_study::error::error_codes());
    for (code, entry) in entries {
        let mut reader = Reader::new();
        reader.enter("epifolio new");
        for fence in fences(entry) {
            if fence.language == "diff" {
                reader.edit("study.toml", &side(fence.text, '+'), &side(fence.text, '-'));
                reader.enter("epifolio run study.toml");
            } else {
                reader.follow(&fence);
            }
        }
        assert!(reader.screen.contains(&format!("error[{code}]")), "{code}:\n{}", reader.screen);
        let summary = entry.trim().lines().next().unwrap();
        reader.folder.run(&format!("explain {code}")).exits(0).says(&[summary]);
        reader.folder.run("explain").exits(0).says(&[code, summary]);
    }
}

#[test]
fn the_readme_and_the_site_list_every_page_and_every_link_leads_somewhere() {
    for page in files_in("docs", "md").iter().filter(|page| !page.ends_with("SUMMARY.md")) {
        let name = page.file_name().unwrap().display();
        assert!(
            read("README.md").contains(&format!("](docs/{name}) |")),
            "the README lacks {name}"
        );
        assert!(read("docs/SUMMARY.md").contains(&format!("]({name})")), "the site lacks {name}");
    }
    for page in pages() {
        let text = read(&page);
        let prose: String = text.split('`').step_by(2).collect();
        let links = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_there = target.exists() && (anchor.is_empty() || has_heading(&target, anchor));
            assert!(is_there, "{} links to {link}", page.display());
        }
    }
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let as_anchor = |heading: &str| {
        let kept = heading.chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
        kept.collect::<String>().trim().to_lowercase().replace(' ', "-")
    };
    read(page).lines().any(|line| line.starts_with('#') && as_anchor(line) == anchor)
}

#[test]
fn shown_output_has_to_match_but_for_its_dots() {
    assert!(is_like(&["a", "...", "d..."], &["a", "b", "c", "de"]));
    assert!(!is_like(&["a", "...", "c"], &["a", "b", "c", "d"]));
    assert!(!is_like(&["a"], &["ab"]) && !is_like(&["a", "b"], &["a"]));
}

#[test]
fn the_manuals_claim_and_chapter_fit_the_sir_example() {
    let first = |page: &str, language: &str| {
        fences(&read(page)).find(|fence| fence.language == language).unwrap().text.to_string()
    };
    let folder = Folder::empty();
    folder.write(
        "sir.toml",
        read("reports/examples/sir.toml") + &first("docs/study-file.md", "toml"),
    );
    folder.write("sir.typ", first("docs/chapters.md", "typst"));
    folder.run("report sir.toml").exits(0).says(&["2 reproduced"]);
}

#[test]
fn the_examples_hold_and_they_and_the_classics_are_typeset() {
    epifolio(&repository(), &["check", "reports/examples", "--locked"]).exits(0);
    let folder = Folder::empty();
    for studies in ["reports/examples", "reports/classics"] {
        epifolio(
            &repository(),
            &["report", studies, "-o", folder.path("all.pdf").to_str().unwrap()],
        )
        .typesets_well();
    }
}

/// The folder of someone who has followed a page.
pub(crate) fn after_following(page: &str) -> Folder {
    let mut reader = Reader::new();
    fences(&read(page)).for_each(|fence| reader.follow(&fence));
    reader.folder
}
