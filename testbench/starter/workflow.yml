# Set the repository variable FLASHRIG_GIT to flashrig's git URL. Set FLASHRIG_REV to a commit, a
# tag or a branch to pin its version; the binary is cached until either changes.
name: flashrig

on: [push, pull_request]

permissions:
  contents: read

jobs:
  install:
    runs-on: ubuntu-latest
    steps:
      - id: cache
        uses: actions/cache@v4
        with:
          path: tool
          key: flashrig-${{ runner.os }}-${{ vars.FLASHRIG_GIT }}-${{ vars.FLASHRIG_REV }}
      - if: steps.cache.outputs.cache-hit != 'true'
        env:
          FLASHRIG_GIT: ${{ vars.FLASHRIG_GIT }}
          FLASHRIG_REV: ${{ vars.FLASHRIG_REV }}
        run: |
          rustup update stable
          cargo install --locked --root tool flashrig \
            --git "${FLASHRIG_GIT:?set this repository variable}" ${FLASHRIG_REV:+--rev "$FLASHRIG_REV"}
      - uses: actions/upload-artifact@v4
        with:
          name: flashrig
          path: tool/bin/flashrig

  shard:
    needs: install
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3]
    env:
      SHARD: ${{ matrix.shard }}
      SHARDS: ${{ strategy.job-total }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: flashrig
          path: ${{ runner.temp }}
      - run: sudo install "$RUNNER_TEMP/flashrig" /usr/local/bin
      - run: flashrig run scenarios --shard "$SHARD/$SHARDS" --timeout 600 --json > "shard-$SHARD.json"
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: shard-${{ matrix.shard }}
          path: |
            shard-*.json
            flashrig-failures

  report:
    needs: shard
    if: ${{ !cancelled() && needs.shard.result != 'skipped' }}
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: sudo install flashrig /usr/local/bin
      - run: flashrig merge shard-*.json --csv reports/results.csv --junit reports/junit.xml --html reports/report.html
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: reports
          path: reports
