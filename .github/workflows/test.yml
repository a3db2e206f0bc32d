name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    container:
      image: debian:12
      options: --init --privileged  # the tests of networks make namespaces
    timeout-minutes: 45
    steps:
      - run: apt-get update && apt-get install -y ca-certificates git
      - uses: actions/checkout@v4
      - run: bash .ci/run

  macos-and-windows:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - name: Install as the README says
        run: |
          uv tool install --python 3.13 .
          "$(uv tool dir --bin)/notewire" transcribe templates/demo.ogg -o "$RUNNER_TEMP/demo.mid"
      - name: Test  # without CI, a test skips where it lacks an outside program
        run: |
          uv venv --python 3.13
          uv pip install --editable '.[test]'
          uv run --no-project python -c 'from notewire.service.warming import compile_all; compile_all()'
          CI='' uv run --no-project pytest -n 3 --dist loadfile
