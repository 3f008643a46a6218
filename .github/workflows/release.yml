# Builds pao-cli and the wheel for a tag, tries both, and drafts a release with them.
name: Release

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
        include:
          - { runner: ubuntu-22.04, name: linux-x86_64 }
          - { runner: ubuntu-22.04-arm, name: linux-aarch64 }
          - { runner: macos-14, name: macos-aarch64 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 180
    env:
      NAME: pao-cli-${{ matrix.name }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95

      # maturin tags the wheel with the oldest glibc that it runs on, which pip would not.
      - name: Build the wheel
        run: |
          pip install 'maturin>=1.16,<2'
          maturin build --release --manifest-path crates/pao-python/Cargo.toml --out dist
      - name: Build the binary
        run: |
          cargo build --locked --release --package pao-cli --features cluster
          mkdir "$NAME"
          cp target/release/pao-cli README.md LICENSE-* "$NAME"
          strip "$NAME/pao-cli"
          tar czf "dist/$NAME.tar.gz" "$NAME"

      - name: Run the main job with each
        run: |
          python -m venv "$RUNNER_TEMP/wheel"
          "$RUNNER_TEMP/wheel/bin/pip" install dist/*.whl
          .ci/try "$RUNNER_TEMP/wheel/bin/pao-cli"
          .ci/try "$PWD/$NAME/pao-cli"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist/*
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-22.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - name: Draft the release
        working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum -- *.whl *.tar.gz > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes ./*
