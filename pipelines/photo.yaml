# A photograph of a page to what a flatbed would have given
stages:
  - rotate                          # upright by its text; the EXIF tag has been applied
  - dewarp: {estimate_dpi: true}    # a camera states no true resolution
  - deskew: {when: {shape: [flat, unknown]}}
  - crop
  - classify
  - threshold                       # shadows and colour cast go
output:
  format: tiff
