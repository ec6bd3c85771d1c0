#!/usr/bin/env bash
# The Jupyter kernel for epifolio's notebooks: evcxr, with the library already built and loaded.
set -euo pipefail

usage="usage: kernel.sh open [JupyterLab's options]
       kernel.sh check|update [NOTEBOOK...]"

notebooks=$(cd "$(dirname "$0")" && pwd)
repository=$(dirname "$notebooks")
home=${EPIFOLIO_KERNEL_HOME:-$repository/target/notebooks}
[[ $home == /* ]] || home=$PWD/$home
python=$home/python/bin/python
PATH=$PATH:$home/evcxr/bin

say() { echo "kernel.sh: $*" >&2; }

install_evcxr() {
    command -v evcxr_jupyter >/dev/null && return
    say "building evcxr_jupyter, once; it takes ten minutes or more"
    CARGO_PROFILE_RELEASE_OPT_LEVEL=1 \
        cargo install --locked --version 0.22.0 --root "$home/evcxr" evcxr_jupyter
}

install_jupyter() {
    [[ -f $home/python/complete ]] && return
    say "installing JupyterLab in $home/python"
    python3 -m venv --clear "$home/python"
    "$python" -m pip install --quiet 'jupyterlab>=4,<5' psutil
    touch "$home/python/complete"
}

# evcxr infers the type of each `let` from the source of the standard library.
install_std_source() {
    local source
    source=$(rustc --print sysroot)/lib/rustlib/src/rust/library
    [[ -f $home/std/core/src/lib.rs ]] && return
    if [[ ! -d $source ]] && ! rustup component add rust-src; then
        say "rustup cannot add rust-src; trying Debian's rust-web-src in its place"
        mkdir -p "$home/debian"
        if ! (cd "$home/debian" && apt-get download rust-web-src && dpkg-deb -x ./*.deb .); then
            say "install Rust's rust-src component, and run this again"
            exit 1
        fi
        source=$(echo "$home"/debian/usr/src/rustc-*/library)
    fi
    # Only the folders: given their Cargo.toml, evcxr would resolve its dependencies at each start.
    rm -rf "$home/std"
    mkdir -p "$home/std"
    ln -s "$source"/*/ "$home/std"
}

register_kernel() {
    "$python" "$notebooks/run.py" register "$notebooks/kernel.sh" "$home"
}

prepare() {
    install_evcxr
    install_jupyter
    install_std_source
    register_kernel
    say "building the library for the kernel; the first time takes several minutes"
    "$python" "$notebooks/run.py" build
}

# Writes the settings of one kernel into the folder $1. Each kernel has a crate of its own, and all
# share one build folder, so that the dependencies are compiled once.
configure() {
    mkdir "$1/.cargo"
    {
        echo '[profile.dev]'
        echo 'opt-level = 0'
        sed -n '/^\[profile\.dev\.package\]/,/^$/p' "$repository/Cargo.toml"
        # All kernels call their crate `ctx`. A profile of its own keeps cargo from taking one
        # kernel's cell for another's.
        echo "ctx = { codegen-units = $$, incremental = false, strip = 'symbols' }"
    } >"$1/.cargo/config.toml"
    # evcxr starts with no dependencies, and cargo would then empty a lock file copied earlier.
    cat >"$1/init.evcxr" <<END
!cp "$repository/Cargo.lock" "$1/crate"
:build_env CARGO_BUILD_BUILD_DIR=$home/build
:dep epifolio-report = { package = "epifolio-kernel", path = "$notebooks/library" }
END
}

# What Jupyter runs, with the path of its connection file.
serve() {
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    configure "$scratch"
    # evcxr builds with flags of its own, so these reach rust-analyzer alone: see library/Cargo.toml.
    export RUSTFLAGS="--cfg types_only" RUST_SRC_PATH=$home/std
    # Where the cells find the shared library.
    local built
    built=$home/build/$(rustc --print host-tuple)/debug/deps
    export LD_LIBRARY_PATH=$built${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    EVCXR_CONFIG_DIR=$scratch EVCXR_TMPDIR=$scratch/crate evcxr_jupyter --control_file "$1" >/dev/null
}

case ${1:-} in
open)
    prepare
    # Jupyter hides the figures of a notebook that was saved on another computer.
    "$python" -m jupyter trust "$notebooks"/*.ipynb >/dev/null
    cd "$repository"
    exec "$python" -m jupyterlab --LabApp.default_url=/lab/tree/notebooks/tour.ipynb "${@:2}"
    ;;
check | update)
    prepare
    exec "$python" "$notebooks/run.py" "$@"
    ;;
serve)
    serve "$2"
    ;;
*)
    echo "$usage" >&2
    exit 2
    ;;
esac
