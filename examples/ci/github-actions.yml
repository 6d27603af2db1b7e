# Builds in one job, tests in others, and gates a pull request on the lines that it changes.
# The runners that build and report must have lclean on the path. Those that test need not.
name: coverage
on: [pull_request]

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: lclean init && make CC="lclean cc gcc"
      # An archive keeps the modes and the hidden folders.
      - run: tar czf "$RUNNER_TEMP/tree.tar.gz" .
      - uses: actions/upload-artifact@v4
        with:
          name: tree
          path: ${{ runner.temp }}/tree.tar.gz

  test:
    needs: build
    strategy:
      matrix:
        runner: [ubuntu-22.04, ubuntu-latest]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: tree
      - run: tar xzf tree.tar.gz && mkdir hits && LCLEAN_HITS="$PWD/hits" make check
      - uses: actions/upload-artifact@v4
        with:
          name: hits-${{ matrix.runner }}
          path: hits

  report:
    needs: test
    runs-on: ubuntu-latest
    permissions:
      contents: read
      security-events: write
    steps:
      - uses: actions/download-artifact@v4
      - run: tar xzf tree/tree.tar.gz
      - run: lclean cover --import hits-* --format cobertura --output coverage.xml
      - run: lclean report --format sarif --output lclean.sarif
      - uses: github/codeql-action/upload-sarif@v3
        with:
          sarif_file: lclean.sarif
      - run: lclean cover --since "origin/$GITHUB_BASE_REF" --fail-under 80 --format markdown >>"$GITHUB_STEP_SUMMARY"
