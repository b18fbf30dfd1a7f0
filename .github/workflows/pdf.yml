# Run by hand, or for a release. The book is the run's artifact.
name: PDF

on:
  release:
    types: [published]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  print:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v6
      - run: >-
          apt-get update -qq && apt-get install -qq -y --no-install-recommends
          chromium fonts-dejavu-core fonts-liberation fonts-crosextra-carlito
      - run: python3 tools/run.py pdf
      - uses: actions/upload-artifact@v4
        with:
          name: book
          path: _book/crossover_kron.pdf
