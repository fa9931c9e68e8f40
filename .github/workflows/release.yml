name: Release

on:
  push:
    tags: ["v[0-9]*"]

permissions: {}

defaults:
  run:
    shell: bash

jobs:
  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - name: Check the tag against the version
        run: |
          plugin=$(sed -n 's/^version=//p' metadata.txt)
          library=$(python -c 'import siteamp_qgis; print(siteamp_qgis.__version__)')
          if [[ $GITHUB_REF_NAME != "v$plugin" || $plugin != "$library" ]]; then
            echo "::error::The tag is $GITHUB_REF_NAME, but metadata.txt has $plugin and siteamp_qgis has $library."
            exit 1
          fi
      - name: Build the manual
        run: |
          python -m pip install --constraint requirements-dev.txt sphinx myst-parser furo
          python -m pip install --no-deps --editable .
          python scripts/build_manual.py
      - name: Build the plugin's ZIP, the wheel and the manual's ZIP
        run: |
          python scripts/build_zip.py dist
          # Not the plain pages, which are for those who build without Sphinx.
          python -m zipfile --list dist/siteamp_qgis-*.zip | grep site/ja/searchindex.js
          python -m pip wheel --no-deps --wheel-dir dist .
          python -m zipfile --create "dist/siteamp_manual-${GITHUB_REF_NAME#v}.zip" build/manual/*
      - uses: actions/upload-artifact@v7
        with:
          name: dist
          path: dist
          if-no-files-found: error

  # A job of its own, so that nothing from a package registry runs with the right to write.
  publish:
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 5
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          name: dist
          path: dist
      - name: Attach the files to the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          # A release that was made on the website has its tag already.
          if gh release view "$GITHUB_REF_NAME" >/dev/null 2>&1; then
            gh release upload "$GITHUB_REF_NAME" dist/* --clobber
          else
            gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --generate-notes \
              --title "SiteAmp ${GITHUB_REF_NAME#v}"
          fi
