//! Input that once tripped a parser.

use crate::harness::{Folder, SIR};

#[test]
fn a_study_copied_with_its_markdown_fence_is_read() {
    let fenced = Folder::with(format!("```toml\n{SIR}```\n"));
    assert_eq!(fenced.results(), Folder::with(SIR).results());
}
