# Typeset the four HIV studies as reports/out/hiv.pdf
report:
    cargo run --locked -- report reports/hiv -o reports/out/hiv.pdf

# Build the manual as a searchable site in target/manual; it needs mdBook
manual:
    mdbook build

# Build a wheel and an archive that carry the command, in target/dist
dist:
    python3 dist/build.py

# Run all tests
test:
    cargo test --locked --workspace

# Run the tests that need Chromium, pdfLaTeX, pandas and R with jsonlite
test-outside:
    cargo test --locked --workspace --test end_to_end -- --ignored

# Check the claims and the locks of the bundled studies
check:
    cargo run --locked -- check --locked reports/hiv
    cargo run --locked -- check --locked reports/examples
    cargo run --locked -- check --locked reports/classics

# Rewrite the locks, the snapshots and the manual's figures, after a change that is meant to move numbers
update:
    cargo run --locked -- check --update reports/hiv
    cargo run --locked -- check --update reports/examples
    cargo run --locked -- check --update reports/classics
    INSTA_UPDATE=always cargo test --locked --workspace -- hiv the_compiled_cells every_page

# Run the benchmarks
bench:
    cargo bench --locked --workspace --profile dev --bench runs --bench size --bench visits --bench rows --bench particles

# Run other tools beside epifolio on the same problems, installing them first, and print the ratios
peers:
    peers/run.sh

# Measure time and memory at a usual size and at ten times that
scale:
    cargo build --locked
    python3 peers/scale.py

# Check the formatting and the lints
lint:
    cargo fmt --all --check
    cargo clippy --locked --workspace --all-targets -- -D warnings

# Open the tour in JupyterLab, installing what is missing
notebook:
    notebooks/kernel.sh open

# Run every notebook in the real kernel, and fail on a panic, an error or a wrong number
notebooks-check:
    notebooks/kernel.sh check

# Fuzz each parser for this many seconds
fuzz seconds="60":
    fuzz/run.sh {{seconds}}

# Run simulation-based calibration of the sampler on this many made-up data sets
calibrate count="2000":
    CALIBRATIONS={{count}} cargo test --locked --workspace --test posterior -- calibration
