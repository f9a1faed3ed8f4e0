name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

# A newer push stops an older run, which could otherwise end later and overwrite the site.
concurrency:
  group: book-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: bash .ci/run
        env:
          REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
      - uses: actions/upload-artifact@v6
        with:
          name: notebooks
          path: _build/html/_sources/*.ipynb
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  # This fails until Settings > Pages > Source is set to "GitHub Actions" in the repository.
  publish:
    if: github.event_name == 'push'
    needs: check
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5

  # The pages' Colab links open this branch, which holds the built notebooks and nothing else.
  notebooks:
    if: github.event_name == 'push'
    needs: check
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: notebooks
      - env:
          TOKEN: ${{ github.token }}
        run: |
          git init -q -b notebooks
          git add .
          git -c user.name=github-actions -c user.email=actions@github.com commit -q -m "Build $GITHUB_SHA"
          git push -f "https://x-access-token:$TOKEN@github.com/$GITHUB_REPOSITORY" notebooks
