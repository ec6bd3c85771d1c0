//! Input that once tripped a parser.

use crate::harness::{Folder, SIR};

#[test]
fn a_study_copied_with_its_markdown_fence_is_read() {
    let fenced = Folder::with(format!("```toml\n{SIR}```\n"));
    assert_eq!(fenced.results(), Folder::with(SIR).results());
}

#[test]
fn deep_logic_is_printed_without_doubling_at_each_level() {
    let alternatives: Vec<String> = (0..90).map(|k| format!("x > {k}")).collect();
    for text in ["not ".repeat(90) + "x", alternatives.join(" or ")] {
        assert_eq!(text.parse::<epifolio_models::Expr>().unwrap().to_string(), text);
    }
}

#[test]
fn a_name_with_half_a_subscript_is_refused() {
    let model = epifolio_models::Model::builder().compartment("S1]", "1").build();
    assert!(model.unwrap_err().to_string().contains("cannot be a name"));
}
