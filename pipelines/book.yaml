# A book fit to hand out, as a small PDF/A: one page size, clean margins, one look, and searchable
stages:
  - showthrough             # by the other side of each leaf
  - rotate
  - descreen                # before any turn that would blur the dots
  - split
  - dewarp
  - deskew: {when: {shape: [flat, unknown]}}
  - crop
  - classify
  - threshold
  - binarize:
      keep: [pictures, colours]
      uniform: true
  - margins
  - ocr:                    # it reads the grey scan, but only where the cleaned page has marks
      languages: eng        # or, on the command line, --set ocr.languages=deu
  - assess                  # names the pages that need attention
output:
  format: pdf
  pdfa: true
  layers: true
  compression: jbig2
