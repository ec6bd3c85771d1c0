//! An expression is read or refused, and what is read prints as something that can be read again.
#![no_main]

use epifolio_models::Expr;
use epifolio_models::internal::{Node, Notation, Problem};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let expr = match text.parse::<Expr>() {
        Ok(expr) => expr,
        Err(error) => {
            assert!(error.span.is_none_or(|span| text.get(span).is_some()), "no such place");
            return;
        }
    };
    expr.derivative("x").eval(|_| 0.7);
    let mut is_printable = expr.size() <= 1000;
    expr.walk(&mut |part| {
        is_printable &= !matches!(part.node(), Node::Number(x) if !x.is_finite())
    });
    if is_printable {
        Notation::default().typst(&expr);
        if let Err(error) = expr.to_string().parse::<Expr>() {
            assert_eq!(error.problem, Problem::Limit, "`{expr}`: {error}");
        }
    }
});
