//! Vectors and matrices from files, as people save them.

use super::{AGES, edited, number};
use crate::harness::Folder;

const MATRIX: &str = "[[9, 2], [3, 4]]";
const VECTOR: &str = "[600, 400]";

fn with_file(typed: &str, settings: &str, contents: &str) -> Folder {
    let study = edited(AGES, typed, &format!("{{ data = \"values.csv\"{settings} }}"));
    let folder = Folder::with("");
    folder.write("in/study.toml", study);
    folder.write("in/values.csv", contents);
    folder
}

fn assert_as_typed(typed: &str, files: &[(&str, &str)]) {
    let wanted = number(&Folder::with(AGES).results(), "course.max.I_old");
    for (settings, contents) in files {
        let output = with_file(typed, settings, contents).run("run in/study.toml --json").exits(0);
        assert_eq!(number(&output.json(), "results.course.max.I_old"), wanted, "{contents}");
    }
}

#[test]
fn a_matrix_reads_the_same_however_it_was_saved() {
    assert_as_typed(
        MATRIX,
        &[
            ("", "9,2\n3,4\n"),
            ("", "# Made up, like all of these.\r\n  9   2\r\n  3   4\r\n"),
            ("", "young,old\n9,2\n3,4\n"),
            ("", "young\t9\t2\nold\t3\t4\n"),
            ("", ",young,old\nyoung,9,2\nold,3,4\n"),
            ("", "Age;Old;Young\nOld;4,0;3,0\nYoung;2,0;9,0\n"),
            ("", "\"young\" \"old\"\n\"young\" 9 2\n\"old\" 3 4\n"),
            ("", "\"\",\"V1\",\"V2\"\n\"1\",9,2\n\"2\",3,4\n"),
            ("", "sep=;\nContacts a day;;\n\n;young;old\nyoung;9;2\nold;3;4\n"),
            ("", ",,young,old\n,young,9,2\n,old,3,4\n"),
            ("", ",0,1\n0,9,2\n1,3,4\n"),
            (", column = \"n\"", "from,to,n\nold,young,3\nyoung,young,9\nold,old,4\nyoung,old,2\n"),
        ],
    );
}

#[test]
fn a_vector_reads_the_same_however_it_was_saved() {
    assert_as_typed(
        VECTOR,
        &[
            ("", "600\n400\n"),
            ("", "600,400\n"),
            ("", "people\n600\n400\n"),
            ("", "old,young\n400,600\n"),
            ("", "old,400\nyoung,600\n"),
            ("", "age,people\nyoung,600\nold,400\n"),
            (", column = \"people\"", "age,beds,people\nold,1,400\nyoung,2,600\n"),
            (", column = \"people\"", "people,beds\n600,1\n400,2\n"),
        ],
    );
}

#[test]
fn a_file_that_does_not_fit_is_refused_with_its_line() {
    for (contents, words) in [
        ("9,2,1\n3,4,1\n", &["study.toml:31", "needs 2 × 2", "has 2 × 3"][..]),
        ("5,7\n9,2\n3,4\n", &["study.toml:31", "needs 2 × 2", "has 3 × 2"]),
        (
            ",young,adult\nyoung,9,2\nold,3,4\n",
            &["values.csv:1", "unknown group `adult`", "2 groups"],
        ),
        (",young,old\nyoung,9,2\nyoung,3,4\n", &["values.csv:3", "`young` comes twice"]),
        ("9,2\n3\n", &["values.csv:2", "a value is missing"]),
        ("9,2\n3,NA\n", &["values.csv:2", "`NA` is not a number"]),
        ("9;2,125\n3;4\n", &["values.csv:1", "ambiguous"]),
        ("", &["study.toml:31", "it is empty"]),
    ] {
        with_file(MATRIX, "", contents).run("run in/study.toml").exits(2).says(words);
    }
}
