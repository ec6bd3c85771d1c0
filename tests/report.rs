//! The PDF and the files beside it.

use crate::harness::{Folder, SIR};

const CHAPTER: &str = "#import \"epifolio/study/study.typ\": *\n= Mine\n";

#[test]
fn a_study_alone_gives_a_report_with_the_same_bytes_each_time() {
    let [first, second] = ["1", "2"].map(|threads| {
        let folder = Folder::with(SIR);
        folder.run(&format!("report study.toml -o out/sir.pdf --threads {threads}")).exits(0);
        folder
    });
    assert!(first.bytes("out/sir.pdf").starts_with(b"%PDF"));
    assert!(first.bytes("out/sir.pdf") == second.bytes("out/sir.pdf"));
    assert!(first.text("out/sir-files/epifolio/study/r0.csv").starts_with("R0,disease_free.S\n"));
    assert!(first.text("out/sir-files/epifolio/study/course.svg").contains("<polyline"));
    assert!(first.path("out/sir-files/paper.typ").exists());
}

#[test]
fn a_failed_run_leaves_the_old_pdf_and_writes_what_it_has_beside_it() {
    let folder = Folder::with(format!("{SIR}set = {{ gamma = 0 }}"));
    folder.write("study.pdf", "the old report");
    folder.run("report study.toml").exits(1);
    assert_eq!(folder.text("study.pdf"), "the old report");
    assert!(folder.bytes("study.incomplete.pdf").starts_with(b"%PDF"));
    folder.run("report study.toml -o study.toml").exits(2).says(&[".pdf"]);
}

#[test]
fn a_chapter_gets_numbers_by_name_and_its_mistakes_by_line() {
    let folder = Folder::with(SIR);
    folder.write("study.typ", format!("{CHAPTER}#assert(calc.abs(result(\"r0.R0\") - 3) < 1e-9)\n#value(\"course.max.I\") #plot(\"course\")"));
    folder.run("report study.toml").exits(0);
    let before = folder.bytes("study.pdf");
    folder.write("study.typ", format!("{CHAPTER}#value(\"course.max.J\")"));
    folder.run("report study.toml").exits(2).says(&["study.typ:3", "no `J`"]);
    assert!(folder.bytes("study.pdf") == before);
}

#[test]
fn a_chapter_reads_nothing_outside_its_folder_and_no_package() {
    let folder = Folder::with("");
    folder.write("secret.txt", "private");
    folder.write("inner/study.toml", SIR);
    let mut attempts = vec![
        ("#read(\"../secret.txt\")", "root"),
        ("#import \"@preview/cetz:0.4.0\"", "no packages"),
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(folder.path("secret.txt"), folder.path("inner/link.txt"))
            .unwrap();
        attempts.push(("#read(\"link.txt\")", "own folder"));
    }
    for (attempt, word) in attempts {
        folder.write("inner/study.typ", attempt);
        folder.run("report inner/study.toml").exits(2).says(&[word]);
    }
}

#[test]
fn a_studys_words_stay_text() {
    // If any of this were evaluated, Typst would stop.
    let words = r#"=1+1 #panic() $x$ <b> & \" ] */ \\"#;
    let study = SIR
        .replace("\"Outbreak\"", &format!("\"{words}\"\nabout = \"{words}\"\ntime_unit = \"{words}\""))
        .replace("beta = 0.3", &format!("beta = {{ value = 0.3, about = \"{words}\", unit = \"{words}\", symbol = \"\\\") #panic() {words}\" }}"));
    let claim = format!(
        "title = \"{words}\"\nclaims = [{{ where = \"{words}\", says = \"{words}\", holds = \"R0 < 1\", differs = \"{words}\" }}]"
    );
    let folder = Folder::with(study + &claim);
    folder.run("report study.toml").exits(0);
    let svg = folder.text("study-files/epifolio/study/course.svg");
    assert!(svg.contains("&lt;b&gt; &amp;") && !svg.contains("<b>"));
    assert!(folder.text("study-files/epifolio/study/model.parameters.csv").contains("\"'=1+1"));
}
