#!/usr/bin/env bash
# Compiles other people's crates without coverage counters, which would steer the fuzzer towards their
# code, and makes machine code only for the little of them that is used.
case "${CARGO_PKG_NAME:-epifolio}" in
  epifolio* | roxmltree) exec "$@" ;;
esac
kept=()
for argument in "$@"; do
  [[ $argument == *sancov* || $argument == *sanitizer-coverage* ]] || kept+=("$argument")
done
case "${CARGO_CRATE_NAME:-}" in
  polars* | faer* | *gemm* | plotters | statrs)
    RUSTC_BOOTSTRAP=$CARGO_CRATE_NAME exec "${kept[@]}" -Zhint-mostly-unused
    ;;
esac
exec "${kept[@]}"
