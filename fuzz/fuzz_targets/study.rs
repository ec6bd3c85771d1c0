//! Any text, as a whole study with its events, series, dates, priors and figures, is read or refused.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(study) = epifolio_fuzz::load(text) {
        // This spells its symbols and equations.
        format!("{study:?}").clear();
    }
});
