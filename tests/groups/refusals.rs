//! Mistakes with groups, each refused with its line.

use super::{AGES, edited};
use crate::harness::Folder;

/// Each case replaces a text, and the error has to be on the line where the new one ends.
fn assert_refused(cases: &[(&str, &str, &[&str])]) {
    for (old, new, words) in cases {
        let study = edited(AGES, old, new);
        let line = study[..AGES.find(old).unwrap() + new.len()].lines().count();
        Folder::with(study)
            .run("run study.toml")
            .exits(2)
            .says(words)
            .says(&[&format!("study.toml:{line}:")]);
    }
}

#[test]
fn values_of_the_wrong_shape_get_both_sizes() {
    assert_refused(&[
        ("[600, 400]", "[600, 400, 1]", &["needs 2 values, but has 3", "`young`, `old`"]),
        ("[[9, 2], [3, 4]]", "[[9, 2, 1], [3, 4, 1], [1, 1, 1]]", &["needs 2 × 2", "has 3 × 3"]),
        ("[[9, 2], [3, 4]", "[[9, 2],\n[3]", &["needs 2 values, but has 1"]),
        ("[[9, 2], [3, 4]]", "[9, 2]", &["needs 2 × 2"]),
        ("[[9, 2], [3, 4]", "[[9, 2],\n[3, \"oops\"]", &["unknown name `oops`"]),
        ("beta = 0.1", "beta = [1, 2]", &["has no index"]),
        ("until = 50", "until = 50\nset = { gamma = [1, 2, 3] }", &["needs 2 values, but has 3"]),
    ]);
}

#[test]
fn unknown_groups_and_indices_are_refused() {
    assert_refused(&[
        (
            "\"I[young]\"",
            "\"I[yuong]\"",
            &["unknown group `yuong`", "did you mean `young`", "2 groups"],
        ),
        ("-> S[young]", "-> S[3]", &["unknown group `3`", "2 groups"]),
        ("gamma[a]*I[a]", "gamma[c]*I[a]", &["unknown group `c`"]),
        ("gamma[a]*I[a]", "gamma[b]*I[a]", &["which group `b`"]),
        ("gamma[a]*I[a]", "gamma[a,b]*I[a]", &["has 1 subscript, but here it has 2"]),
        ("gamma[a]*I[a]", "beta[a]*I[a]", &["`beta` has no groups"]),
        ("gamma[a]*I[a]", "a*I[a]", &["`a` is not a number"]),
        ("sum(b, ", "sum(", &["a sum starts with an index"]),
        ("S[a+1]", "S[a+b]", &["cannot be a subscript"]),
        ("\"N[a]\" = [600, 400]", "\"N[a]\" = 1\n\"M[age]\" = 1", &["`age` is no index"]),
        ("b = \"a\"", "b = \"c\"", &["no index `c`"]),
        ("until = 50", "until = 50\nshow = [\"I[adult]\"]", &["unknown group `adult`"]),
        ("until = 50", "until = 50\nset = { \"I[adult]\" = 1 }", &["unknown group `adult`"]),
    ]);
    let other = edited(AGES, "b = \"a\"", "b = [1, 2, 3]");
    let other = edited(&other, "[[9, 2], [3, 4]]", "1");
    Folder::with(other)
        .run("run study.toml")
        .exits(2)
        .says(&["`b` has 3 groups", "`a` has 2 groups"]);
}

#[test]
fn a_forgotten_subscript_is_refused() {
    assert_refused(&[
        ("gamma[a]*I[a]", "gamma*I[a]", &["needs subscripts", "`gamma[a]`"]),
        ("gamma[a]*I[a]", "gamma[a]*I", &["the total `I`", "`I[a]`"]),
        ("I[a] -> R[a]", "I[a] -> R", &["needs subscripts", "`R[a]`"]),
        ("until = 50", "until = 50\nset = { I = 5 }", &["`I` is the total of 2 groups"]),
        (
            "run = \"r0\"",
            "run = \"threshold\"\nof = \"course.max.I\"\nbetween = [0, 1]\nsolve_for = \"gamma\"",
            &["stands for 2 groups", "`gamma[young]`"],
        ),
    ]);
}

#[test]
fn names_that_clash_are_refused() {
    assert_refused(&[
        ("beta = 0.1", "beta = 0.1\nS_old = 1", &["used twice", "`S[old]`"]),
        ("beta = 0.1", "beta = 0.1\nb = 1", &["used twice", "an index"]),
        ("beta = 0.1", "beta = 0.1\nI = 1", &["used twice", "the total of `I[a]`"]),
        ("\"R[a]\" = 0", "\"R[a]\" = 0\n\"R[b]\" = 1", &["used twice"]),
        ("\"R[a]\" = 0", "\"R[a]\" = 0\n\"I[first]\" = 1", &["has two values"]),
        ("[\"young\", \"old\"]", "[\"0-4\", \"0.4\"]", &["both called `0_4`"]),
        ("[\"young\", \"old\"]", "[\"young\", \"a\"]", &["both an index and a group"]),
        ("[\"young\", \"old\"]", "[\"[0,5)\"]", &["cannot name a group"]),
        ("[\"young\", \"old\"]", "[]", &["no groups"]),
        ("S[a+1]", "S[a+2]", &["moves nobody"]),
    ]);
}

#[test]
fn a_model_that_would_be_too_large_is_refused_before_it_is_written_out() {
    let large =
        edited(AGES, "b = \"a\"", "b = \"a\"\ni = { from = 1, to = 10000 }\nj = \"i\"\nk = \"i\"");
    for (old, new, words) in [
        ("to = 10000", "to = 10001", "limit of 10000"),
        ("\"R[a]\" = 0", "\"R[a]\" = 0\n\"X[i,j]\" = 0", "100000006 compartments"),
        ("beta = 0.1", "beta = 0.1\n\"x[i,j,k]\" = 0", "limit of 10000000"),
        ("beta = 0.1", "beta = \"sum(i, j, k, i*j*k)\"", "limit of 10000000"),
        ("until = 50", "until = \"sum(i, j, i*j)\"", "limit of 10000000"),
    ] {
        Folder::with(edited(&large, old, new)).run("run study.toml").exits(2).says(&[words]);
    }
}
