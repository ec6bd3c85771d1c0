//! Whatever a claim says was printed, it is refused or gets a verdict.
#![no_main]

use epifolio_fuzz::{quoted, run};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (printed, within) = match text.split_once('\n') {
        Some((printed, within)) => (printed, format!("within = {}", quoted(within))),
        None => (text, String::new()),
    };
    run(&format!(
        r#"format = 1
        model = {{ infected = ["I"], flows = ["S -> I : 0.3*S*I", "I -> : 0.1*I"] }}
        compartments = {{ S = 1, I = 0 }}
        [experiments.r0]
        run = "r0"
        [[experiments.r0.claims]]
        where = "Here"
        of = "R0"
        printed = {}
        {within}"#,
        quoted(printed)
    ));
});
