# Attaches the source tarball and binary packages, which need no Rust, to a version's tag.
name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  GITHUB_PAT: ${{ github.token }}

jobs:
  source:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - name: Check that the tag is the package's version
        run: 'grep -Fx "Version: ${GITHUB_REF_NAME#v}" DESCRIPTION'
      - uses: r-lib/actions/setup-pandoc@v2
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::jsonlite
      - run: make dist
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: _build/factorlasso_*.tar.gz
          if-no-files-found: error

  binary:
    name: ${{ matrix.os }}, R ${{ matrix.r }}
    needs: source
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
        r: [release, oldrel-1]
    steps:
      - uses: actions/checkout@v4
      - uses: r-lib/actions/setup-r@v2
        with:
          r-version: ${{ matrix.r }}
          use-public-rspm: true
      - if: runner.os == 'Windows'
        run: rustup target add x86_64-pc-windows-gnu
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          dependencies: '"hard"'
          extra-packages: any::plm
      - uses: actions/download-artifact@v4
        with:
          name: source
          path: _build
      - name: Build the binary package, install it and run the README's example
        run: Rscript tools/binary.R _build/factorlasso_*.tar.gz _build/binary
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.os }}-${{ matrix.r }}
          path: _build/binary/*
          if-no-files-found: error

  attach:
    needs: binary
    runs-on: ubuntu-latest
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: packages
          merge-multiple: true
      - run: |
          gh release view "$GITHUB_REF_NAME" ||
            gh release create "$GITHUB_REF_NAME" --verify-tag --notes "See NEWS.md."
          gh release upload "$GITHUB_REF_NAME" packages/* --clobber
