//! Expressions against plain arithmetic and differences, and flows recovered from equations.

use epifolio_models::internal::{Name, Notation, Program, TIME, jumps};
use epifolio_models::{Expr, Model};
use proptest::prelude::*;

fn parsed(text: &str) -> Expr {
    text.parse().unwrap()
}

fn value(expr: &Expr, [x, y, z]: [f64; 3]) -> f64 {
    expr.eval(|name| match name {
        "x" => x,
        "y" => y,
        _ => z,
    })
}

fn is_near(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * (1.0 + a.abs())
}

const POINT: [f64; 3] = [0.7, 1.3, 2.1];

/// Random text, with its value at `POINT` worked out alongside. No part is ever undefined.
fn expressions() -> impl Strategy<Value = (String, f64)> {
    let leaves =
        [("x", POINT[0]), ("y", POINT[1]), ("z", POINT[2]), ("2", 2.0), ("0.3", 0.3), ("1", 1.0)];
    prop::sample::select(leaves.to_vec())
        .prop_map(|(text, value)| (text.to_string(), value))
        .prop_recursive(4, 24, 2, |inner| {
            (0..13, inner.clone(), inner).prop_map(|(form, (p, a), (q, b))| match form {
                0 | 1 => (format!("({p} + {q})"), a + b),
                2 => (format!("({p} - {q})"), a - b),
                3 | 4 => (format!("({p}*{q})"), a * b),
                5 => (format!("({p}/(x + {q}^2))"), a / (POINT[0] + b * b)),
                6 => (format!("(-{p}**2)"), -a * a),
                7 => (format!("exp(sin({p}))"), a.sin().exp()),
                8 => (format!("log(y + {p}^2)"), (POINT[1] + a * a).ln()),
                9 => (format!("sqrt(z + {p}^2)"), (POINT[2] + a * a).sqrt()),
                10 => (format!("(y^tanh({p}))"), POINT[1].powf(a.tanh())),
                11 => (format!("if(x < y, {p}, {q})"), a),
                _ => (format!("max(atan({p}), cos({q}) - 0.123)"), a.atan().max(b.cos() - 0.123)),
            })
        })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_form_of_an_expression_has_the_same_value((text, expected) in expressions()) {
        let expr = parsed(&text);
        for form in [expr.clone(), parsed(&expr.to_string()), expr.simplified(), expr.factored(), expr.expanded().unwrap_or(expr)] {
            prop_assert!(is_near(expected, value(&form, POINT), 1e-8), "{text} as {form}");
        }
    }

    #[test]
    fn symbolic_and_compiled_derivatives_match_differences((text, expected) in expressions()) {
        let expr = parsed(&text);
        let at = |step: f64| value(&expr, [POINT[0] + step, POINT[1], POINT[2] + 2.0 * step]);
        let symbolic = value(&expr.derivative("x"), POINT) + 2.0 * value(&expr.derivative("z"), POINT);
        prop_assert!(is_near(symbolic, (at(1e-6) - at(-1e-6)) / 2e-6, 1e-5), "{text}");

        let program = Program::compile(&[expr], &[TIME, "x", "y"].map(Name::from), &["z".into()]);
        let mut machine = program.bind(&POINT[2..]);
        prop_assert!(is_near(expected, machine.outputs_at(0.0, &POINT[..2])[0], 1e-9));
        machine.set_fixed_slopes(&[2.0]);
        prop_assert!(is_near(symbolic, machine.output_slopes(0.0, &[1.0, 0.0])[0], 1e-9));
    }

    #[test]
    fn any_text_is_read_or_refused_at_a_real_place(text in "[-+*/^(),.<>=! xyeif0-9β²−\\[\\]]{0,24}") {
        if let Err(error) = text.parse::<Expr>() {
            prop_assert!(text.get(error.span.unwrap()).is_some() && !error.hint.is_empty());
        }
    }
}

#[test]
fn precedence_is_that_of_mathematics() {
    let cases = [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        ("8/4/2", 1.0),
        ("1 - 2 - 3", -4.0),
        ("1 < 2 < 2", 0.0),
        ("not 1 > 2 and 3", 1.0),
        ("mod(-1, 7)", 6.0),
        ("2×10⁻²", 0.02),
    ];
    for (text, expected) in cases {
        assert_eq!(value(&parsed(text), POINT), expected, "{text}");
    }
}

#[test]
fn simplifying_gives_what_a_person_would_write() {
    let cases = [
        ("b*(L/m)/(L/m)/(g + m)", "b/(g + m)"),
        ("(a/(a + b))/(a/(a + b) + b/(a + b))", "a/(a + b)"),
        ("1/(a - b*c/d)", "d/(a*d - b*c)"),
        ("(a - b)/(b - a)", "-1"),
        ("(a*c + a*d + b*c + b*d)/(c + d)", "a + b"),
        ("-(x - y)*z", "z*(y - x)"),
    ];
    for (text, expected) in cases {
        assert_eq!(parsed(text).simplified().to_string(), expected);
    }
}

#[test]
fn typeset_names_have_greek_letters_and_subscripts() {
    let typst = |text: &str| Notation::default().typst(&parsed(text));
    assert_eq!(typst("1*beta1*S*I_A/N + -mu*S"), "frac(β_(1) S I_(A), N) - μ S");
    assert_eq!(typst("E1u"), "E_(1 u)");
    assert_eq!(typst("birth_rate*Sv^2/3"), "frac(\"birth_rate\" dot S_(v)^(2), 3)");
}

#[test]
fn every_edge_of_a_recurring_pulse_is_found() {
    let found = jumps(&parsed("mod(t, 7) < 0.001"), 0.0, 20.0, 100).unwrap();
    let expected = [0.001, 7.0, 7.001, 14.0, 14.001];
    assert!(
        found.len() == 5 && found.iter().zip(expected).all(|(a, b)| is_near(*a, b, 1e-14)),
        "{found:?}"
    );
    assert_eq!(jumps(&parsed("floor(t)"), 0.0, 1e9, 100), None);
}

#[test]
fn flows_are_recovered_from_equations_and_add_up_to_them() {
    let equations = [
        ("S", "m*N - (1 - u)*b*S*I/N - m*S"),
        ("E", "(1 - u)*b*S*I/N - (s + m)*E"),
        ("I", "p*s*E - m*I"),
        ("A", "(1 - p)*s*E - m*A"),
    ];
    let builder = ["m", "u", "b", "s", "p"]
        .iter()
        .fold(Model::builder(), |builder, name| builder.parameter(name, "0.3"));
    let builder = equations
        .iter()
        .fold(builder, |builder, (name, rate)| builder.compartment(name, "1").equation(name, rate));
    let model = builder.definition("N", "S + E + I + A").build().unwrap();
    let mut flows: Vec<String> = model.flows().iter().map(|flow| flow.describe(&model)).collect();
    flows.sort();
    let expected = [
        "-> S : m*N",
        "A -> : m*A",
        "E -> : m*E",
        "E -> A : (1 - p)*s*E",
        "E -> I : p*s*E",
        "I -> : m*I",
        "S -> : m*S",
        "S -> E : (1 - u)*b*S*I/N",
    ];
    assert_eq!(flows, expected);
}

#[test]
fn exponentials_are_joined() {
    for (text, simple) in [
        ("exp(-x*y)*exp(-z*y)", "exp(-y*(x + z))"),
        ("z/exp(x)", "z*exp(-x)"),
        ("exp(x)^2/exp(2*x)", "1"),
        ("exp(2*log(x))", "x^2"),
        ("y*log(exp(x))", "y*x"),
        ("exp(x)/(1 + exp(x))", "exp(x)/(1 + exp(x))"),
    ] {
        assert_eq!(parsed(text).simplified().to_string(), simple);
    }
}

#[test]
fn a_symbol_may_be_written_as_in_latex() {
    for (symbol, typeset) in [
        ("T^*", "(T^(∗))^(2)"),
        ("I^{(1)}_h", "(I_(h)^(\"(1)\"))^(2)"),
        (r"\beta_{v}^{h}", "(β_(v)^(h))^(2)"),
        (r"$\hat{\varepsilon}_1$", r#"accent(ε, "\u{302}")_(1)^(2)"#),
        (r"\mathcal{R}_0", "ℛ_(0)^(2)"),
        (r"S_{\infty}", "S_(\"∞\")^(2)"),
    ] {
        let mut notation = Notation::default();
        notation.choose("x", symbol);
        assert_eq!(notation.typst(&parsed("x^2")), typeset);
    }
}
