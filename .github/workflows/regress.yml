name: regression gate
on: pull_request
permissions:
  contents: read
jobs:
  regress:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make regress BASE="$BASE"
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
      - if: always() && hashFiles('.asv/regress.md') != ''
        run: cat .asv/regress.md >> "$GITHUB_STEP_SUMMARY"
