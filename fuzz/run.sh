#!/usr/bin/env bash
# Fuzzes each parser, and fails if any input makes one panic, hang or run out of memory.
# usage: fuzz/run.sh SECONDS [TARGET...]
set -euo pipefail
seconds=${1:?usage: fuzz/run.sh SECONDS [TARGET...]}
shift
cd "$(dirname "$0")"

if ! cargo fuzz --version >/dev/null 2>&1; then
  CARGO_PROFILE_RELEASE_OPT_LEVEL=0 cargo install --locked cargo-fuzz
fi
# The same versions of the libraries as the product has.
[[ Cargo.lock -nt ../Cargo.lock ]] || cp ../Cargo.lock .

# A sanitizer cannot look into generated code, which is all that is unsafe here. Without one, stable Rust will do.
export RUSTC_WRAPPER=$PWD/rustc.sh
options=(--fuzz-dir . --dev --sanitizer none)
cargo fuzz build "${options[@]}"

failed=()
for target in ${*:-$(cargo fuzz list --fuzz-dir .)}; do
  mkdir -p "corpus/$target"
  cargo fuzz run "${options[@]}" "$target" "corpus/$target" "seeds/$target" -- \
    -dict=words.dict -max_total_time="$seconds" -timeout=20 -verbosity=0 -print_final_stats=1 ||
    failed+=("$target")
done
if ((${#failed[@]})); then
  echo "findings in: ${failed[*]}; the inputs are in fuzz/artifacts" >&2
  exit 1
fi
