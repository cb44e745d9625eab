name: Build

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      image: node:20-bookworm
      # The sanitizer stages turn off address randomization, which the default profile forbids.
      options: --security-opt seccomp=unconfined
    steps:
      - uses: actions/checkout@v6
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: bash .ci/run

  # `docker run`, and not `container:`, because actions cannot run inside Alpine on arm64.
  linux:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
        image: ['node:20-bookworm', 'node:20-alpine']
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - run: >
          docker run --rm --init --env CI --volume "$PWD:/package" --workdir /package
          ${{ matrix.image }} sh -ec '
          if command -v apk; then apk add g++ make python3; fi;
          npm run build:binary;
          npm test'
      - uses: actions/upload-artifact@v7
        with:
          name: prebuild-linux-${{ strategy.job-index }}
          path: prebuilds
          if-no-files-found: error

  macos-and-windows:
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15-intel, macos-15, windows-2022, windows-11-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 20
      # This uses the checkout's node-gyp. The one inside npm can be older than 12.1, and then does
      # not find the Visual Studio of the Windows arm64 image.
      - run: npm run build:binary
      - run: npm test
      - uses: actions/upload-artifact@v7
        with:
          name: prebuild-${{ matrix.runner }}
          path: prebuilds
          if-no-files-found: error

  pack:
    needs: [checks, linux, macos-and-windows]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 20
      - uses: actions/download-artifact@v8
        with:
          pattern: prebuild-*
          merge-multiple: true
          path: prebuilds
      - run: npm ci --ignore-scripts
      - run: npm pack
      - name: Check that the tarball has all eight binaries
        run: test "$(tar -tf offheap-arena-*.tgz | grep -c '^package/prebuilds/.*\.node$')" = 8
      - uses: actions/upload-artifact@v7
        with:
          name: tarball
          path: offheap-arena-*.tgz
