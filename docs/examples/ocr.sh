#!/bin/sh
# Prints the words on every page of a PDF. Needs poppler-utils and tesseract-ocr.
set -e
pages=$(mktemp -d)
trap 'rm -r "$pages"' EXIT
pdftoppm -r 300 -gray "$1" "$pages/page"
for page in "$pages"/*; do
    OMP_THREAD_LIMIT=1 tesseract "$page" -
done
