format: jb-book
root: book/index
parts:
  - caption: Learn
    chapters:
      - file: book/oscillator
      - file: book/lattices
      - file: book/recovery
      - file: book/surface_code
      - file: book/bias
      - file: book/concatenation
      - file: book/fast_decoder
      - file: book/tutorial
      - file: book/own_noise
  - caption: The paper's results
    chapters:
      - file: book/error_rates
      - file: book/distances
      - file: book/thresholds
      - file: book/side_information
  - caption: Does it reproduce?
    chapters:
      - file: book/claims
      - file: book/square
      - file: book/others
      - file: book/misprints
  - caption: Beyond the paper
    chapters:
      - file: book/peak
      - file: book/true_threshold
      - file: book/gain
      - file: book/best_lattice
      - file: book/xzzx
      - file: book/which_ratio
      - file: book/modes
      - file: book/finite_squeezing
      - file: book/explorer
  - caption: The paper's appendices
    chapters:
      - file: book/appendix_a
      - file: book/appendix_b
      - file: book/appendix_c
      - file: book/appendix_d
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/rerun
      - file: book/api
      - file: book/references
