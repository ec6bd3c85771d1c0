//! A flow, with or without subscripts, is read or refused. A second line is a definition.
#![no_main]

use epifolio_fuzz::{load, quoted};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (flow, definition) = text.split_once('\n').unwrap_or((text, "1"));
    load(&format!(
        r#"format = 1
        model.flows = [{}]
        groups = {{ a = ["young", "0-4"], b = "a", k = {{ from = 1, to = 3 }} }}
        compartments = {{ S = 9, I = 1, R = 0, "X[a]" = 1, "Y[a,k]" = "k" }}
        parameters = {{ beta = 0.3, "C[a,b]" = [[1, 2], [3, 4]] }}
        definitions = {{ N = "S + I + R", "f[a]" = {} }}"#,
        quoted(flow),
        quoted(definition)
    ));
});
