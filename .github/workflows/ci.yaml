# The checks of .ci/run, with kind in place of the local cluster, which needs cgroup v1.
# It leaves out make test-kernels, which needs Debian's packages.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with: {persist-credentials: false}
      - uses: actions/setup-java@v4
        with: {distribution: temurin, java-version: "25"}
      - uses: azure/setup-helm@v4
      - run: make test
      # As root, to mount. With CI unset, the tests that need cgroup v1 skip and say so.
      - run: sudo env -u CI "PATH=$PATH" "JAVA_HOME=$JAVA_HOME" make test-system
      - run: sudo env "PATH=$PATH" "JAVA_HOME=$JAVA_HOME" sh -c 'make dist && scripts/try-dist'
      - uses: actions/upload-artifact@v4
        with: {name: dist, path: dist}

  e2e:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        # UpgradeIT builds the released commit.
        with: {persist-credentials: false, fetch-depth: 0}
      - uses: actions/setup-java@v4
        with: {distribution: temurin, java-version: "25", cache: maven}
      - uses: actions/setup-go@v5
        with: {go-version: stable, cache: false}
      - uses: azure/setup-helm@v4
      - run: go install sigs.k8s.io/kind@v0.33.0
      - run: sudo scripts/need prometheus=prometheus promtool=prometheus
      - run: e2e/kind "$RUNNER_TEMP/kind" >>"$GITHUB_ENV"
      - run: env -u CI make e2e
      - if: failure()
        uses: actions/upload-artifact@v4
        with: {name: diagnostics, path: e2e/target/diagnostics}
