//! Import and export of SBML, against closed forms. The models are written here.

use std::f64::consts::{E, LN_2, PI};

use serde_json::Value as Json;

use crate::harness::{Folder, Output, SIR, at, epifolio, repository};

const LEVEL_2: &str = r#"xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4""#;
const LEVEL_3: &str =
    r#"xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2""#;

/// A file whose `content` starts on line 3.
fn file(root: &str, content: &str) -> String {
    format!("<sbml {root}>\n<model>\n{content}\n</model>\n</sbml>")
}

pub(crate) fn level_3(content: &str) -> String {
    file(LEVEL_3, content)
}

/// MathML from a shorthand such as `(times k (minus S 1))`. A word that starts with `<` is left as it
/// is, with `~` for a space; `@time` is a csymbol, and `#f` calls a function.
fn math(shorthand: &str) -> String {
    let (mut xml, mut open) = (String::new(), Vec::new());
    let spaced = shorthand.replace('(', " (").replace(')', " ) ");
    let leaf = |word: &str, is_operator: bool| match word.split_at(1) {
        ("<", _) => word.replace('~', " "),
        ("@", name) => {
            format!(
                r#"<csymbol definitionURL="http://www.sbml.org/sbml/symbols/{name}">s</csymbol>"#
            )
        }
        ("#", name) => format!("<ci>{name}</ci>"),
        _ if is_operator => format!("<{word}/>"),
        _ if word.parse::<f64>().is_ok() => format!("<cn> {word} </cn>"),
        _ => format!("<ci> {word} </ci>"),
    };
    for word in spaced.split_ascii_whitespace() {
        let containers = ["piecewise", "piece", "otherwise", "lambda", "bvar", "degree", "logbase"];
        xml += &match word.strip_prefix('(') {
            Some(tag) if containers.contains(&tag) => format!("<{}>", open.push_mut(tag)),
            Some(operator) => format!("<{}>{}", open.push_mut("apply"), leaf(operator, true)),
            None if word == ")" => format!("</{}>", open.pop().unwrap()),
            None => leaf(word, false),
        };
    }
    format!(r#"<math xmlns="http://www.w3.org/1998/Math/MathML">{xml}</math>"#)
}

fn list(name: &str, members: &[String]) -> String {
    format!("<listOf{name}>{}</listOf{name}>", members.concat())
}

/// Elements with attributes only, each given as its id and its other attributes.
fn declared(name: &str, tag: &str, members: &[(&str, &str)]) -> String {
    let member = |(id, rest): &(&str, &str)| format!("<{tag} id='{id}' {rest}/>");
    list(name, &members.iter().map(member).collect::<Vec<_>>())
}

fn parameters(members: &[(&str, &str)]) -> String {
    declared("Parameters", "parameter", members)
}

/// Species in one compartment, `V`, of size 2.
fn species(members: &[(&str, &str)]) -> String {
    declared("Compartments", "compartment", &[("V", "size='2'")])
        + &declared("Species", "species compartment='V'", members)
}

fn setting(tag: &str, variable: &str, formula: &str) -> String {
    let attribute = if tag == "initialAssignment" { "symbol" } else { "variable" };
    format!("<{tag} {attribute}='{variable}'>{}</{tag}>", math(formula))
}

fn rules(members: &[(&str, &str, &str)]) -> String {
    let rule =
        |(kind, id, formula): &(&str, &str, &str)| setting(&format!("{kind}Rule"), id, formula);
    list("Rules", &members.iter().map(rule).collect::<Vec<_>>())
}

fn starts(members: &[(&str, &str)]) -> String {
    let start = |(id, formula): &(&str, &str)| setting("initialAssignment", id, formula);
    list("InitialAssignments", &members.iter().map(start).collect::<Vec<_>>())
}

fn function(id: &str, lambda: &str) -> String {
    format!("<functionDefinition id='{id}'>{}</functionDefinition>", math(lambda))
}

/// A side of a reaction is species' ids, each counted once, or else XML.
fn reaction(id: &str, [from, to]: [&str; 2], rate: &str, locals: &str) -> String {
    let side = |name, members: &str| match members.starts_with('<') {
        true => list(name, &[members.into()]),
        false => {
            let one = |id| format!("<speciesReference species='{id}' stoichiometry='1'/>");
            list(name, &members.split_whitespace().map(one).collect::<Vec<_>>())
        }
    };
    let sides = side("Reactants", from) + &side("Products", to);
    format!("<reaction id='{id}'>{sides}<kineticLaw>{}{locals}</kineticLaw></reaction>", math(rate))
}

/// A model in which `y` has this formula.
pub(crate) fn with_formula(formula: &str, functions: &[(String, String)]) -> String {
    let functions: Vec<String> = functions.iter().map(|(id, body)| function(id, body)).collect();
    level_3(
        &(list("FunctionDefinitions", &functions)
            + &parameters(&[("x", "value='0.5'"), ("y", "")])
            + &rules(&[("assignment", "y", formula)])),
    )
}

pub(crate) fn import(xml: &str) -> Output {
    let folder = Folder::with("");
    folder.write("model.xml", xml);
    folder.run("import model.xml")
}

/// The results of a simulation to time 2.
fn simulate(study: &str) -> Json {
    let study = format!("{study}\n[experiments.trial]\nrun = \"simulate\"\nuntil = 2\n");
    Folder::with(study).run("run study.toml --only trial --json").exits(0).json()["results"]["trial"]
        .take()
}

#[track_caller]
fn assert_close(got: &Json, want: f64, what: &str) {
    let is_close = got.as_f64().is_some_and(|got| (got - want).abs() <= 1e-12 + 1e-7 * want.abs());
    assert!(is_close, "{what} is {got}, not {want}");
}

/// Imports `xml`, and checks the values at time 2.
#[track_caller]
fn ends_at(xml: &str, expected: &[(&str, f64)]) -> Output {
    let imported = import(xml).exits(0);
    let results = simulate(&imported.out);
    for (name, value) in expected {
        assert_close(&results["final"][name], *value, &format!("{}\n{name}", imported.out));
    }
    imported
}

#[test]
fn species_are_amounts_whatever_their_ids_stand_for() {
    let content = species(&[
        ("A", "initialConcentration='3'"),
        ("B", "initialAmount='3' hasOnlySubstanceUnits='true'"),
        ("C", "initialAmount='0'"),
        ("edge", "initialConcentration='5' boundaryCondition='true'"),
        ("fixed", "initialAmount='7' boundaryCondition='true' constant='true'"),
        ("assigned", ""),
        ("ruled", "initialAmount='1'"),
        ("started", "initialAmount='99'"),
    ]) + &starts(&[("started", "(plus A B)")])
        + &rules(&[("assignment", "assigned", "(times 3 edge)"), ("rate", "ruled", "1")])
        + &list(
            "Reactions",
            &[
                reaction("a", ["A", ""], "A", ""),
                reaction("b", ["B", ""], "B", ""),
                reaction("c", ["edge fixed", "C C"], "edge", ""),
            ],
        );
    let expected = [
        ("A", 6.0 / E),
        ("B", 3.0 / (E * E)),
        ("C", 20.0),
        ("edge", 10.0),
        ("fixed", 7.0),
        ("assigned", 30.0),
        ("ruled", 5.0),
        ("started", 12.0),
    ];
    for root in [LEVEL_2, LEVEL_3] {
        ends_at(&file(root, &content), &expected);
    }
}

#[test]
fn a_growing_compartment_dilutes_amounts_and_carries_concentrations_under_rules() {
    let content = species(&[
        ("kept", "initialConcentration='3'"),
        ("ruled", "initialAmount='2'"),
        ("decaying", "initialAmount='8'"),
    ]) + &parameters(&[("seen", ""), ("slope", "")])
        + &rules(&[
            ("rate", "V", "1"),
            ("rate", "ruled", "1"),
            ("assignment", "seen", "kept"),
            ("assignment", "slope", "(@rateOf decaying)"),
        ])
        + &list("Reactions", &[reaction("r", ["decaying", ""], "decaying", "")]);
    // V = 2 + t, so `decaying` is 16/V, and its concentration has the slope −32/V³.
    let expected =
        [("kept", 6.0), ("seen", 1.5), ("ruled", 12.0), ("decaying", 4.0), ("slope", -0.5)];
    ends_at(&level_3(&content), &expected);
}

#[test]
fn stoichiometries_may_be_formulas_and_conversion_factors_scale_them() {
    let pools = species(&[
        ("A", "initialAmount='0'"),
        ("B", "initialAmount='0' conversionFactor='own'"),
        ("C", "initialAmount='10'"),
    ]) + &parameters(&[("all", "value='3'"), ("own", "value='5'")]);
    let products = "<speciesReference id='n' species='A'/>\
        <speciesReference id='m' species='B' stoichiometry='9'/>\
        <speciesReference species='C' stoichiometry='-0.5'/>";
    let content = pools
        + &starts(&[("m", "2")])
        + &rules(&[("assignment", "n", "@time")])
        + &list("Reactions", &[reaction("r", ["", products], "(divide m 2)", "")]);
    let xml = level_3(&content).replace("<model>", "<model conversionFactor='all'>");
    ends_at(&xml, &[("A", 6.0), ("B", 20.0), ("C", 7.0)]);

    let product = format!(
        "<speciesReference species='A'><stoichiometryMath>{}</stoichiometryMath></speciesReference>",
        math("(times 3 @time)")
    );
    let content = species(&[("A", "initialAmount='1'")])
        + &list("Reactions", &[reaction("r", ["", &product], "1", "")]);
    ends_at(&file(LEVEL_2, &content), &[("A", 7.0)]);
}

#[test]
fn local_parameters_and_arguments_hide_other_ids_and_reactions_stand_for_their_rates() {
    let local = |id, value| declared("LocalParameters", "localParameter", &[(id, value)]);
    let functions = [
        function("twice", "(lambda (bvar k) (times 2 k))"),
        function("less", "(lambda (bvar k) (bvar A) (minus (#twice A) k))"),
    ];
    let content = list("FunctionDefinitions", &functions)
        + &species(&["A", "B", "C"].map(|id| (id, "initialAmount='0'")))
        + &parameters(&[("k", "value='100'"), ("seen", "")])
        + &rules(&[("assignment", "seen", "(plus a k)")])
        + &list(
            "Reactions",
            &[
                reaction("a", ["", "A"], "k", &local("k", "value='1'")),
                reaction("b", ["", "B"], "(#less A k)", &local("A", "value='7'")),
                reaction("c", ["", "C"], "(times t @time)", &local("t", "value='3'")),
            ],
        );
    ends_at(&level_3(&content), &[("A", 2.0), ("B", 386.0), ("C", 6.0), ("seen", 101.0)]);
}

#[test]
fn a_start_may_be_computed_from_anything_at_time_zero() {
    let content = species(&[("A", "initialAmount='4' hasOnlySubstanceUnits='true'"), ("B", "")])
        + &parameters(&[("first", ""), ("moving", ""), ("seen", ""), ("unset", "")])
        + &starts(&[("first", "(plus moving r)"), ("B", "(times first moving)")])
        + &rules(&[("assignment", "moving", "(plus A @time 1)"), ("assignment", "seen", "first")])
        + &list("Reactions", &[reaction("r", ["A", ""], "A", "")]);
    ends_at(&level_3(&content), &[("seen", 9.0), ("B", 90.0)]).says(&["left out", "`unset`"]);
}

#[test]
fn quantities_may_go_negative() {
    let content = species(&[("drained", "initialAmount='1'"), ("fed", "initialAmount='0'")])
        + &parameters(&[("x", "value='1'"), ("v", "value='0'"), ("cold", "value='-3'")])
        + &rules(&[("rate", "x", "v"), ("rate", "v", "(minus x)"), ("rate", "cold", "1")])
        + &list("Reactions", &[reaction("r", ["drained", "fed"], "2", "")]);
    let expected =
        [("x", 2f64.cos()), ("v", -2f64.sin()), ("cold", -1.0), ("drained", -3.0), ("fed", 4.0)];
    ends_at(&level_3(&content), &expected).says(&["cannot go below zero", "`drained`"]);
}

#[test]
fn ids_win_over_our_own_words() {
    let amount = "initialAmount='2' hasOnlySubstanceUnits='true'";
    let content = species(&["t", "pi", "e", "exp", "true", "sum"].map(|id| (id, amount)))
        + &parameters(&[("time", "value='10'"), ("and", "value='100'"), ("and_", ""), ("y", "")])
        + &rules(&[
            ("assignment", "and_", "(plus t time and @time)"),
            ("assignment", "y", "(times pi <pi/> e <exponentiale/> (exp exp) true sum)"),
        ]);
    ends_at(&level_3(&content), &[("t", 2.0), ("and_", 114.0), ("y", 16.0 * PI * E.powi(3))])
        .says(&["`time` is called `time_`", "`and` is called"]);
}

#[test]
fn every_operator_has_its_value() {
    let x = 0.5f64;
    let table: String =
        (0..500).map(|k| format!("(piece {k} (lt x {}))", k as f64 / 400.0)).collect();
    let (table, pairs) = (format!("(piecewise {table})"), "(plus x ".repeat(2000));
    let pairs = pairs + &")".repeat(2000);
    let cases = [
        ("(plus (plus) (times) (plus x) (times x))", 2.0),
        ("(minus (minus x) (minus x 2))", 1.0),
        ("(divide 1 (divide x (power x -2)))", 8.0),
        ("(power (minus x) 2)", 0.25),
        ("(plus (root x) (root (degree 3) x))", x.sqrt() + x.cbrt()),
        ("(plus (ln x) (log x) (log (logbase 2) x))", -LN_2 + x.log10() - 1.0),
        ("(floor (log 1000))", 3.0),
        ("(plus (floor (minus x)) (times 10 (ceiling x)) (abs (minus x)))", 9.5),
        ("(plus (quotient -7 (times 4 x)) (rem -7 (times 4 x)) (rem 7 -4))", -1.0),
        ("(plus (min 3 x 2) (max x) (max 1 x 4))", 5.0),
        ("(plus (factorial 5) (factorial (minus x x)) (factorial (floor x)))", 122.0),
        ("(minus (factorial (times 26 x)) 6227020799)", 1.0),
        ("(factorial (times 40 x))", 2_432_902_008_176_640_000.0),
        (
            "(plus (sin x) (times 2 (cos x)) (times 4 (tan x)))",
            x.sin() + 2.0 * x.cos() + 4.0 * x.tan(),
        ),
        ("(plus (sinh x) (times 2 (cosh x)) (tanh x))", x.sinh() + 2.0 * x.cosh() + x.tanh()),
        ("(plus (arcsin x) (times 2 (arccos x)) (arctan x))", 5.0 * PI / 6.0 + x.atan()),
        ("(times (sec x) (cos x) (csc x) (sin x) (cot x) (tan x))", 1.0),
        ("(times (sech x) (cosh x) (csch x) (sinh x) (coth x) (tanh x))", 1.0),
        ("(times (arcsec (sec x)) (arccsc (csc x)) (arccot (cot (minus x))))", -0.125),
        ("(times (arcsinh (sinh x)) (arccosh (cosh x)) (arctanh (tanh x)))", 0.125),
        ("(times (arcsech (sech x)) (arccsch (csch x)) (arccoth (coth x)))", 0.125),
        ("(arcsinh (times -2e9 x))", (-1e9f64).asinh()),
        ("(plus (lt 0 x 1) (lt 0 x 0.2) (geq 1 x x) (eq x x 1) (neq x 1) (leq x 0) (gt x 0))", 4.0),
        ("(plus (and) (or) (xor) (and x) (xor x 2 <true/>) (xor x 2) (not x))", 3.0),
        ("(plus (implies <false/> (gt x 1)) (implies x (gt x 1)) (or (gt x 1) (lt x 1)))", 2.0),
        ("(piecewise (piece 1 (gt x 1)) (piece 2 x) (piece 3 x) (otherwise 4))", 2.0),
        ("(piecewise (piece 1 (lt @time 1)) (piece 2 (lt @time <infinity/>)))", 2.0),
        ("(piecewise (piece <notanumber/> (lt x 0)) (otherwise @avogadro))", 6.02214179e23),
        ("(plus <cn~type='e-notation'>2.5<sep/>-1</cn> <cn~type='rational'>1<sep/>8</cn>)", 0.375),
        ("<semantics> x <annotation>half</annotation></semantics>", 0.5),
        (&table, 201.0),
        (&pairs, 1000.0),
    ];
    let ids: Vec<String> = (0..cases.len()).map(|k| format!("y{k}")).collect();
    let mut declared = vec![("x", "value='0.5'")];
    declared.extend(ids.iter().map(|id| (id.as_str(), "")));
    let named = || ids.iter().map(String::as_str).zip(&cases);
    let formulas: Vec<_> = named().map(|(id, case)| ("assignment", id, case.0)).collect();
    let expected: Vec<_> = named().map(|(id, case)| (id, case.1)).collect();
    let study = ends_at(&level_3(&(parameters(&declared) + &rules(&formulas))), &expected).out;
    ends_at(&Folder::with(study).run("export study.toml").exits(0).out, &expected);
}

#[test]
fn an_epidemic_reads_well_and_its_infected_are_only_suggested() {
    let day = "<unit kind='second' multiplier='86400' exponent='1'/>";
    let unit = |id, unit: &str| {
        format!("<unitDefinition id='{id}'><listOfUnits>{unit}</listOfUnits></unitDefinition>")
    };
    let content =
        list("UnitDefinitions", &[unit("time", day), unit("u", &day.replace("'1'", "'-1'"))])
            + &species(&[
                ("S", "initialAmount='99' name='Not \"yet\" ill'"),
                ("E", "initialAmount='0'"),
                ("I", "initialAmount='1'"),
                ("R", "initialAmount='0'"),
                ("W", "initialAmount='0'"),
                ("air", "initialAmount='5' boundaryCondition='true'"),
            ])
            + &parameters(&[("b", "value='0.006'"), ("g", "value='0.1' units='u'")])
            + &list(
                "Reactions",
                &[
                    reaction("infection", ["S I", "E I"], "(times V b S I)", ""),
                    reaction("onset", ["E air", "I"], "(times V E)", ""),
                    reaction("recovery", ["I", "R"], "(times V g I)", ""),
                    reaction("waning", ["R", "W"], "(times V (minus R (times g W)))", ""),
                ],
            );
    let study = import(&file(LEVEL_2, &content)).exits(0).says(&[
        "time_unit = \"days\"",
        "\n# infected = [\"E\", \"I\"]",
        "\"S -> E : b*S*I/V\", # infection",
        "\"W -> R : g*W\", # waning, backwards",
        r#"S = { value = 99, about = "Not \"yet\" ill" }"#,
        "[definitions]\nair = \"air_start\"",
        "g = { value = 0.1, unit = \"per day\" }",
    ]);
    let study = study.out + "[experiments.r0]\nrun = \"r0\"\n";
    assert_ne!(Folder::with(&study).run("run study.toml").status, 0);
    let results = Folder::with(study.replace("# infected", "infected")).results();
    assert_close(at(&results, "r0.R0"), 3.0, "R0");
}

#[test]
fn rate_rules_that_stay_positive_are_compartments_even_if_that_cannot_be_proved() {
    let content = parameters(&[("S", "value='0.9'"), ("I", "value='0.1'")])
        + &rules(&[
            ("rate", "S", "(minus (minus 1 (plus S I)) (times 3 S I))"),
            ("rate", "I", "(minus (times 3 S I) I)"),
        ]);
    let study = import(&level_3(&content)).exits(0).out.replace("# infected", "infected");
    let results = Folder::with(study + "[experiments.r0]\nrun = \"r0\"\n").results();
    assert_close(at(&results, "r0.R0"), 3.0, "R0");
}

#[test]
fn what_a_study_cannot_express_is_refused_by_name() {
    let base = species(&[("A", "initialAmount='1'")]);
    let decay = list("Reactions", &[reaction("r", ["A", ""], "A", "")]);
    let random = "<functionDefinition id='f'><annotation>\
        <distribution xmlns='http://sbml.org/annotations/distribution'/>\
        </annotation></functionDefinition>";
    let package =
        |name| format!("xmlns:p='http://www.sbml.org/sbml/level3/version1/{name}/version1'");
    let cases = [
        (
            list("Events", &["<event id='lockdown'/>".into()]),
            "events cannot be imported (here `lockdown`)",
        ),
        (
            list("Rules", &[format!("<algebraicRule>{}</algebraicRule>", math("A"))]),
            "algebraic rules",
        ),
        (decay.replace(&math("A"), &math("(@delay A 1)")), "delays"),
        (decay.replace("id='r'", "id='r' fast='true'"), "fast reactions"),
        (list("FunctionDefinitions", &[random.into()]), "random numbers"),
        (format!("<p:listOfSubmodels {}/>", package("comp")), "the package `comp`"),
        (format!("<listOfReactions {} p:strict='true'/>", package("fbc")), "the package `fbc`"),
    ];
    for (part, name) in &cases {
        let refusal = import(&level_3(&format!("{base}\n{part}")));
        assert_eq!(refusal.exits(2).says(&["unsupported", "model.xml:4", name]).out, "");
    }
    import(&level_3(&format!("{base}{}\n{}", cases[0].0, cases[2].0)))
        .says(&["events", "nor can delays (line 4)"]);
    let required = format!("{LEVEL_3} {} p:required='true'", package("qual"));
    import(&file(&required, &base)).exits(2).says(&["the package `qual`", "model.xml:1"]);
    import(&file("level='1'", &base)).exits(2).says(&["level 1"]);

    let drawn = format!("{base}{decay}<listOfEvents/><p:listOfLayouts {}/>", package("layout"));
    ends_at(&level_3(&drawn), &[("A", 1.0 / E)]).says(&["warning", "`layout`"]);
}

#[test]
fn a_faulty_file_gets_its_line() {
    let base = species(&[("A", "initialAmount='1'")])
        + &parameters(&[("unset", ""), ("y", ""), ("fixed", "value='1' constant='true'")]);
    let with_rate = |rate| list("Reactions", &[reaction("r", ["A", ""], rate, "")]);
    let cases = [
        (with_rate("(times fxed A)"), "did you mean `fixed`"),
        (with_rate("unset"), "`unset` has no value"),
        (with_rate("(divide A)"), "`divide` of 1 operand"),
        (with_rate("(#f A)"), "no function `f`"),
        (with_rate("(ln (minus A))"), "cannot be computed at the start"),
        (with_rate("(times r A)"), "circular"),
        (with_rate("A").replace("species='A'", "species='B'"), "no species `B`"),
        (with_rate("A").replace("id='r'", "id='A'"), "`A` is used twice"),
        (with_rate("A").replace(&math("A"), ""), "no kinetic law"),
        (with_rate("A").replace("listOfReactants", "listOfReactant"), "has no place"),
        (with_rate("A") + &rules(&[("rate", "A", "1")]), "has a rule"),
        (rules(&[("rate", "fixed", "1")]), "is constant"),
        (rules(&[("rate", "y", "1"), ("assignment", "y", "1")]), "set twice"),
        (
            list("FunctionDefinitions", &[function("f", "(lambda (#f))")]) + &with_rate("(#f)"),
            "calls itself",
        ),
        ("<a></b>".into(), "not well-formed"),
    ];
    for (part, words) in cases {
        import(&level_3(&format!("{base}\n{part}"))).exits(2).says(&["model.xml:4", words, "hint"]);
    }
    import(SIR).exits(2).says(&["not well-formed XML"]);
    import("<html/>").exits(2).says(&["not SBML"]);
}

#[test]
fn no_entity_is_loaded() {
    let folder = Folder::with("");
    folder.write("private.txt", "kept to itself");
    folder.write("types.dtd", "<!ENTITY x 'kept to itself'>");
    let address = |name| format!("SYSTEM 'file://{}'", folder.path(name).display());
    let model = level_3(&format!("<notes>&x;</notes>{}", species(&[("A", "initialAmount='1'")])));
    let prologues = [
        format!("<!DOCTYPE sbml [<!ENTITY x {}>]>", address("private.txt")),
        format!("<!DOCTYPE sbml [<!ENTITY % p {}> %p;]>", address("types.dtd")),
        format!("<!DOCTYPE sbml {}>", address("types.dtd")),
    ];
    for prologue in &prologues {
        let refusal = import(&format!("{prologue}{model}")).exits(2).says(&["entity"]);
        assert!(!(refusal.out + &refusal.err).contains("kept to itself"));
    }
    import(&format!("{}{}", prologues[2], model.replace("&x;", "&amp;"))).exits(0);
}

/// The results that are gone, or have moved by more than the six digits that are promised.
fn differences(path: &str, before: &Json, after: &Json) -> Vec<String> {
    match (before, after) {
        (Json::Object(before), Json::Object(after)) => {
            let after = |key| after.get(key).unwrap_or(&Json::Null);
            before
                .iter()
                .flat_map(|(k, v)| differences(&format!("{path}.{k}"), v, after(k)))
                .collect()
        }
        (Json::Array(before), Json::Array(after)) if before.len() == after.len() => {
            before.iter().zip(after).flat_map(|(a, b)| differences(path, a, b)).collect()
        }
        _ => match before.as_f64().zip(after.as_f64()) {
            Some((a, b)) if (a - b).abs() <= 1e-12 + 1e-6 * a.abs() => Vec::new(),
            _ if before == after => Vec::new(),
            _ => vec![format!("{path} was {before} and is {after}")],
        },
    }
}

#[test]
fn every_bundled_study_survives_export_and_import() {
    let questions = "\n[experiments.again]\nrun = \"simulate\"\nuntil = 40\ntimes = [1, 10]\n\
        [experiments.again_r0]\nrun = \"r0\"\n";
    let mut with_r0 = 0;
    for folder in ["reports/examples", "reports/hiv"].map(|name| repository().join(name)) {
        for path in std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.extension().is_none_or(|extension| extension != "toml") {
                continue;
            }
            let xml = epifolio(&folder, &["export", path.to_str().unwrap()]).exits(0).out;
            let original = std::fs::read_to_string(&path).unwrap();
            // The model alone, with its data found from the scratch folder.
            let model = original.split("\n[notation]").next().unwrap().split("\n[experiments");
            let place = format!("data = \"{}/", folder.display());
            let model = model.take(1).collect::<String>().replace("data = \"", &place);
            let [before, after] = [model, import(&xml).exits(0).out].map(|study| {
                let mut results =
                    Folder::with(study + questions).run("run study.toml --json").json();
                let results = results["results"].take();
                ["again.at", "again.final", "again.max", "again_r0.R0"]
                    .map(|path| at(&results, path).clone())
            });
            assert!(before[0].is_object(), "{}", path.display());
            with_r0 += usize::from(before[3].is_number());
            let faults = differences("", &Json::from(before.to_vec()), &Json::from(after.to_vec()));
            assert!(faults.is_empty(), "{}: {faults:#?}", path.display());
        }
    }
    assert!(with_r0 >= 3);
}

#[test]
fn a_sum_over_groups_is_exported_once() {
    let study = r#"format = 1
        groups = { k = { from = 1, to = 200 }, j = "k" }
        model.flows = ["X[k] -> : X[k]*sum(j, X[j])*sign(k - t/4)*(t < 9 and not t > 8)"]
        compartments = { X[k] = 0.01 }"#;
    let xml = Folder::with(study).run("export study.toml").exits(0).out;
    assert!(xml.matches("<ci>X_7</ci>").count() <= 3);
    // The total follows X' = −X², from 2.
    ends_at(&xml, &[("X", 0.4), ("X_200", 0.002)]);
}

#[test]
fn names_words_and_structure_survive_export_and_import() {
    let study = r#"format = 1
title = "A <b> & \"c\" # d"
about = "Two\nlines"
time_unit = "fortnights"

[model]
infected = ["I"]
flows = [
  "S + I -> 2 I : β*S*I*if(t < 1, 1, beta)",
  "I -> : min(beta, 1)*I/3",
]

[compartments] # initial amounts
S = { value = "N - I", about = "]]> </species>", unit = "people", symbol = "S_h" }
I = 1e-7

[parameters]
"β" = 0.30000000000000004
beta = "2*β"
N = 10

[definitions]
share = "I/(S + I)"

[totals]
cases = "β*S*I"
"#;
    let xml = Folder::with(study).run("export study.toml").exits(0).out;
    import(&xml).exits(0).says(&[study]);
}
