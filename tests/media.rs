//! A report as a web page and as LaTeX. The ignored tests need other programs, which `.ci/run` installs.

use std::process::Command;

use serde_json::Value as Json;

use crate::docs::after_following;
use crate::harness::{BINARY, Folder, SIR, finish};

/// It would break a page, a script or a LaTeX run if it were more than text.
const WORDS: &str = r#"</script><b id="own"> <a data-file="x" data-end> $5 & 10% #1 a_b^c ~ \input{x} }{ [β ≤ 中] --"#;

fn awkward() -> Folder {
    let entry = |value: &str, symbol: &str| {
        format!("{{ value = {value}, about = '{WORDS}', unit = '{WORDS}', symbol = '{symbol}' }}")
    };
    let study = SIR
        .replace("\"Outbreak\"", &format!("'{WORDS}'\nabout = '{WORDS}'"))
        .replace("beta = 0.3", &format!("beta = {}", entry("0.3", r"\hat{\beta}^*_{\%}")))
        .replace("gamma = 0.1", &format!("gamma = {}\n'año_2' = 1", entry("0.1", r"a#&~\end")))
        .replace(
            "until = 100",
            &format!("until = 100\nvary.gamma = [0.1, 0.2]\nlabels = ['{WORDS}', 'b']"),
        );
    let claims = format!(
        "claims = [{{ where = '{WORDS}', says = '{WORDS}', of = 'R0', formula = 'gamma/beta', differs = '{WORDS}' }},
          {{ holds = 'course.max.I[0] <= 2*course.final.R[0] and 1 < R0 < 4' }}]"
    );
    Folder::with(study + &claims)
}

#[test]
fn a_web_page_stands_alone_and_keeps_words_as_text() {
    let folder = awkward();
    folder.run("report study.toml -o page.html").typesets_well();
    let page = folder.text("page.html");
    assert!(
        page.contains("<mfrac")
            && page.contains("href=\"data:text/csv")
            && page.contains("<polyline")
    );
    assert!(!page.contains("<b id") && page.matches("</script>").count() == 1);
    assert!(
        !page.contains(" src=") && !page.contains("@import") && !page.contains("<div data-figure")
    );
    assert!(page.find("class=\"claims\"").unwrap() < page.find("class=\"equations\"").unwrap());
}

#[test]
fn a_condition_reads_as_a_sentence() {
    let claim =
        "until = 100\nclaims = [{ holds = '200 < max.I <= 2*final.R and abs(r0.R0 - 3) < 0.01' }]";
    let folder = Folder::with(SIR.replace("until = 100", claim));
    folder.run("report study.toml").typesets_well();
    let sentence = r"\(200\) is below the peak of \(I\), which is at most \(2\) times the final \(R\) and \(R_{0}\) in “r0” is within \(0.01\) of \(3\)";
    let table = folder.text("study-files/epifolio/study/claims.tex");
    assert!(table.contains(sentence), "{table}");

    let claim = "until = 100\nclaims = [{ holds = 'not (beta < 0 or gamma > 1) and (gamma != 3 or beta < 0)' }]";
    folder.write("study.toml", SIR.replace("until = 100", claim));
    folder.run("report study.toml").exits(0);
    let table = folder.text("study-files/epifolio/study/claims.tex");
    assert!(
        table.contains("(it is not true that (either") && table.contains(")) and (either"),
        "{table}"
    );
}

#[test]
fn each_figure_is_also_a_pdf_and_a_png_for_print() {
    let folder = Folder::with(SIR.replace("until = 100", "until = 100\nfigure.width = 127"));
    folder.run("report study.toml").typesets_well();
    let file = |name: &str| folder.bytes(&format!("study-files/epifolio/study/{name}"));
    assert!(
        file("course.pdf").starts_with(b"%PDF") && file("model.diagram.pdf").starts_with(b"%PDF")
    );
    let width = u32::from_be_bytes(file("course.png")[16..20].try_into().unwrap());
    assert!(width.abs_diff(5 * 600) <= 1, "{width}");
}

fn outside(folder: &Folder, program: &str, arguments: &[&str]) -> String {
    let own = std::path::Path::new(BINARY).parent().unwrap().to_path_buf();
    let path = std::env::join_paths(
        [own].into_iter().chain(std::env::split_paths(&std::env::var_os("PATH").unwrap())),
    );
    finish(
        Command::new(program)
            .args(arguments)
            .env("PATH", path.unwrap())
            .current_dir(folder.path("")),
    )
    .exits(0)
    .out
}

/// Points at the highest point of the second panel, and writes down what the page then holds.
const VISIT: &str = r#"<script type="module">
await document.fonts.ready;
const figure = [...document.querySelectorAll("[data-values]")].find((one) => one.offsetWidth > 0);
figure.scrollIntoView();
const curve = JSON.parse(figure.dataset.values).find((one) => one.names[2] === "I");
const [x, y] = curve.points.reduce((a, b) => (Number(b[3]) > Number(a[3]) ? b : a));
const at = new DOMPoint(x, y).matrixTransform(figure.querySelector("svg").getScreenCTM());
figure.dispatchEvent(new PointerEvent("pointermove", { clientX: at.x, clientY: at.y }));
const fraction = document.querySelector("mfrac");
const [above, below] = [...fraction.children].map((part) => part.getBoundingClientRect());
document.documentElement.textContent = JSON.stringify({
  tip: document.querySelector(".tip").textContent,
  spills: document.documentElement.scrollWidth > innerWidth,
  stacked: above.bottom <= below.top,
  font: [...document.fonts].some((font) => font.status === "loaded"),
  requests: performance.getEntriesByType("resource").length,
  injected: document.querySelector("b#own") !== null,
  unnamed: [...document.querySelectorAll("[role=img]")].filter((one) => !one.ariaLabel).length,
  table: atob(document.querySelector("a[download$='r0.csv']").href.split(",")[1]),
});
</script>"#;

#[test]
#[ignore = "needs Chromium"]
fn a_browser_shows_values_and_fits_the_page_to_a_narrow_screen() {
    let folder = awkward();
    folder.run("report study.toml -o page.html").exits(0);
    folder.write(
        "page.html",
        folder.text("page.html").replace("</body>", &format!("{VISIT}</body>")),
    );
    let is_root = outside(&folder, "id", &["-u"]).trim() == "0";
    let quiet = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    for size in ["--window-size=1200,900", "--window-size=500,900"] {
        let mut arguments: Vec<&str> =
            quiet.split(' ').chain(is_root.then_some("--no-sandbox")).collect();
        arguments.extend([
            size,
            "--user-data-dir=profile",
            "--virtual-time-budget=20000",
            "--dump-dom",
            "page.html",
        ]);
        let dom = outside(&folder, "chromium", &arguments);
        let seen: Json =
            serde_json::from_str(&dom[dom.find('{').unwrap()..=dom.rfind('}').unwrap()]).unwrap();
        // The peak of an SIR outbreak is N − (1 + ln(R0 S/N)) N/R0.
        assert!(seen["tip"].as_str().unwrap().contains("I: 303.8"), "{seen}");
        assert!(seen["table"].as_str().unwrap().starts_with("R0,"), "{seen}");
        let flags = ["spills", "injected", "stacked", "font"].map(|key| seen[key] == true);
        assert!(
            flags == [false, false, true, true] && seen["requests"] == 0 && seen["unnamed"] == 0,
            "{seen}"
        );
    }
}

#[test]
#[ignore = "needs pdfLaTeX"]
fn latex_takes_the_fragments_with_awkward_names_and_text() {
    let latex = |folder: &Folder, file: &str| {
        let log =
            outside(folder, "pdflatex", &["-interaction=nonstopmode", "-halt-on-error", file]);
        assert!(!log.contains("Missing character"), "{log}");
        log
    };
    let folder = awkward();
    folder.run("report study.toml").exits(0);
    latex(&folder, "study-files/epifolio/fragments.tex");
    let numbers = r"\documentclass{article}\input{study-files/epifolio/study/numbers}\begin{document}
        \typeout{<\epifolioexact{model.año_2}>}\epifolio{course.max.I[1]}\end{document}";
    folder.write("numbers-used.tex", numbers);
    assert!(latex(&folder, "numbers-used.tex").contains("<1.0>"));
    let many: String = (0..80).map(|k| format!("[experiments.copy{k}]\nlike = 'r0'\n")).collect();
    folder.write("study.toml", SIR.to_string() + &many);
    folder.run("report study.toml").exits(0);
    latex(&folder, "study-files/epifolio/fragments.tex");
    latex(&after_following("docs/reports.md"), "manuscript.tex");
}

#[test]
#[ignore = "needs pandas, and R with jsonlite"]
fn the_manuals_scripts_get_data_frames() {
    let folder = after_following("docs/python-and-r.md");
    let infectious = folder.run("run wave.toml --json --set beta=0.4").json()["results"]["course"]
        ["at"]["I"][1]
        .as_f64();
    for (program, script) in [("python3", "wave.py"), ("Rscript", "wave.R")] {
        let printed = outside(&folder, program, &[script]);
        assert!(
            printed.contains(&format!("{:.1}", infectious.unwrap())) && printed.contains("R0 is 4"),
            "{printed}"
        );
    }
}
