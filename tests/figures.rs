//! What a study can ask of a figure, read back from the drawing.

use epifolio_report::Study;

use crate::harness::{Folder, SIR};

/// `X` falls from 1000 by a factor of 10 in each unit of time, and `Y` stays at 10.
const DECAY: &str = "format = 1
compartments = { X = 1000, Y = 10 }
parameters = { k = 2.302585092994046 }
model.flows = ['X -> : k*X']
experiments.course = { run = 'simulate', until = 4 }
";

fn figure_of(study: &Study, settings: &str) -> String {
    study.ask(settings).unwrap().figure().unwrap().to_string()
}

fn drawn(settings: &str) -> String {
    figure_of(&Study::parse(DECAY).unwrap(), settings)
}

/// The points of each line that has this width.
fn lines(svg: &str, width: u32) -> Vec<Vec<(f64, f64)>> {
    let point =
        |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap()));
    let own = svg.lines().filter(|line| line.contains(&format!("stroke-width=\"{width}\" points")));
    own.map(|line| line.split('"').nth_back(1).unwrap().split(' ').filter_map(point).collect())
        .collect()
}

/// The curves of the first panel, as shares of its width and its height.
fn curves(svg: &str) -> Vec<Vec<(f64, f64)>> {
    let [(left, top), _, (right, bottom)] = lines(svg, 5)[0][..] else { panic!("no axes") };
    let share = |(x, y): (f64, f64)| ((x - left) / (right - left), (bottom - y) / (bottom - top));
    let inside =
        lines(svg, 11).into_iter().filter(|line| line[0].1 >= top - 2.0 && line[0].0 < right);
    inside.map(|line| line.into_iter().map(share).collect()).collect()
}

#[test]
fn on_a_logarithmic_axis_a_decay_is_straight_and_is_cut_at_the_range() {
    let svg = drawn(
        "like = 'course', figure = { panels = [['X', 'Y']], y = { log = true, range = [1, 100], label = 'Cells' } }",
    );
    let [x, y] = &curves(&svg)[..] else { panic!("{svg}") };
    assert!(x.iter().all(|(across, up)| (up - (1.5 - 2.0 * across)).abs() < 0.005));
    assert!((x[0].0 - 0.25).abs() < 0.005 && (x[x.len() - 1].0 - 0.75).abs() < 0.005);
    assert!(y.iter().all(|point| (point.1 - 0.5).abs() < 0.005) && svg.contains("Cells"));
}

#[test]
fn a_figure_has_the_size_that_was_asked_for() {
    let svg = drawn("like = 'course', figure = { width = 84, height = 100 }");
    let points = |key: &str| {
        svg.split(key).nth(1).unwrap().split("pt").next().unwrap().parse::<f64>().unwrap()
    };
    let [width, height] = [" width=\"", " height=\""].map(|key| points(key) * 25.4 / 72.0);
    assert!((width - 84.0).abs() < 0.1 && (height - 100.0).abs() < 0.1, "{width} by {height}");
}

#[test]
fn a_truth_is_drawn_as_a_step() {
    let svg = drawn("run = 'curves', of = 'course.final.X < 1', ranges.k = [1, 3], points = 5");
    let curve = &curves(&svg)[0];
    assert!(curve.windows(2).all(|pair| pair[0].0 == pair[1].0 || pair[0].1 == pair[1].1));
    assert!(curve[0].1 < curve[curve.len() - 1].1 && svg.contains("\nyes\n"));
}

#[test]
fn labels_name_the_cases() {
    let answer = Study::parse(DECAY)
        .unwrap()
        .ask("like = 'course', vary.k = [1, 2], labels = ['Slow', 'Fast']")
        .unwrap();
    let svg = answer.figure().unwrap().to_string();
    assert!(svg.contains("Slow") && svg.contains("Fast") && !svg.contains(" = "));
    assert_eq!(
        answer.frame("summary").unwrap().column("Case").unwrap().str().unwrap().get(2),
        Some("Fast")
    );
}

#[test]
fn a_wrong_setting_is_refused_at_its_line() {
    for (setting, words) in [
        ("figure.y = { log = true, range = [0, 1] }", "cannot reach 0"),
        ("figure.x.range = [2, 1]", "reversed"),
        ("figure.panels = ['J']", "unknown quantity `J`"),
        ("figure.width = 2", "from 50 to 190"),
        ("figure.hieght = 50", "did you mean `height`"),
        ("labels = ['a', 'b']", "2 labels for 1"),
    ] {
        let study = SIR.replace("until = 100", &format!("until = 100\n{setting}"));
        Folder::with(study).run("check study.toml").exits(2).says(&["study.toml:26", words]);
    }
}

#[test]
fn text_that_collides_is_reported() {
    let folder = Folder::with(SIR);
    folder.write(
        "study.typ",
        "#place[Mended] Broken\n#pagebreak()\n#box(width: 300mm)[#h(1fr) Outside]",
    );
    folder
        .run("report study.toml")
        .exits(0)
        .says(&["on page 1, `Mended` and `Broken` overlap", "on page 2, `Outside` runs over"]);
}

#[test]
fn the_ends_of_an_axis_may_be_dates() {
    let study =
        Study::parse(&DECAY.replace("format = 1", "format = 1\norigin = 2024-03-01")).unwrap();
    let drawn =
        |range: &str| figure_of(&study, &format!("like = 'course', figure.x.range = {range}"));
    assert_eq!(drawn("[2024-03-02, 2024-03-04]"), drawn("[1, 3]"));
}

#[test]
fn an_outbreak_keeps_its_peak_in_a_very_long_run() {
    let svg = figure_of(
        &Study::parse(SIR).unwrap(),
        "like = 'course', until = 1e6, figure = { panels = ['I'], y.range = [0, 400] }",
    );
    let highest = curves(&svg)[0].iter().map(|point| point.1).fold(0.0, f64::max);
    assert!((400.0 * highest - 303.8).abs() < 2.0, "{highest}");
}

#[test]
fn the_settings_of_a_fit_leave_its_residuals_alone() {
    let folder = Folder::with(format!(
        "{DECAY}experiments.fit = {{ run = 'fit', data = 'data.csv', time = 't', observe.cells = 'X', estimate.k = [1, 4] }}"
    ));
    folder.write("data.csv", "t,cells\n0,990\n1,110\n2,8\n3,2\n");
    let study = Study::load(folder.path("study.toml")).unwrap();
    let drawn =
        |settings: &str| figure_of(&study, &format!("like = 'fit', figure = {{ {settings} }}"));
    let svg = drawn("y = { log = true, label = 'Own' }");
    assert_eq!(
        (svg.matches("Own").count(), svg.matches("<circle").count()),
        (1, drawn("").matches("<circle").count())
    );
    assert!(!drawn("panels = ['cells']").contains("Residual") && svg.contains("Residual"));
}
