name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  all-checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the tests between releases build them from history
      - uses: actions/setup-go@v5
        with:
          go-version: "1.26"
      - run: bash .ci/run

  # .ci/run can only emulate these, and macOS not at all.
  other-machines:
    strategy:
      fail-fast: false
      matrix:
        machine: [macos-latest, windows-latest, ubuntu-24.04-arm]
    runs-on: ${{ matrix.machine }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version: "1.26"
      - run: go test -short ./...
