# Four shards in a CI matrix, and a job that joins them. The runners must have lclean on the path.
name: lclean
on: [push]

jobs:
  shard:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        index: [0, 1, 2, 3]
    steps:
      - uses: actions/checkout@v4
      - run: lclean init
      - run: lclean check --shard ${{ matrix.index }}/4 --format json --output shard-${{ matrix.index }}.json
      - uses: actions/upload-artifact@v4
        with:
          name: shard-${{ matrix.index }}
          path: shard-${{ matrix.index }}.json

  merge:
    needs: shard
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          pattern: shard-*
          merge-multiple: true
      - run: lclean merge shard-*.json --deny infeasible
