# Builds the wheel and the archive for each system and keeps them with the run. It publishes nothing.
name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read
jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: rustup toolchain install 1.95 --profile minimal --no-self-update
      - run: python dist/build.py
        env:
          RUSTUP_TOOLCHAIN: "1.95"
      - uses: actions/upload-artifact@v7
        with:
          name: epifolio-${{ matrix.system }}
          path: target/dist
          if-no-files-found: error
