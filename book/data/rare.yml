# Rates too small to count, for the chapters on what to build. `make data` gives the size of the populations.
# Each size of code is followed down in sigma until its rate is below about 1e-9. The codes of about 300
# modes stop at 0.40 or above, because at 0.35 the populations of the rotated ones do not mix.
seed: 1
sigma: "0.30:0.50:0.05"
side_info: [false, true]
sweeps:
  # The designs that the chapter "What should I build?" chooses among: designed bias ...
  - {code: planar, d: [3, 5], sigma: "0.25:0.50:0.05", <<: &planar {r: [1.25, 1.5]}}
  - {code: planar, d: [7, 9], <<: *planar}
  - {code: planar, d: 7, sigma: 0.25, side_info: false, <<: *planar}
  - {code: planar, d: 13, sigma: [0.40, 0.45, 0.50], side_info: false, <<: *planar}
  - {code: rotated, d: [3, 5, 7], sigma: "0.25:0.50:0.05", <<: &rotated {r: 1.25}}
  - {code: rotated, d: 9, <<: *rotated}
  - {code: rotated, d: [9, 13], sigma: "0.25:0.50:0.05", side_info: false, <<: *rotated}
  - {code: rotated, d: 13, sigma: "0.35:0.50:0.05", side_info: true, <<: *rotated}
  # ... and the square and hexagonal lattices in the usual mapping.
  - {code: planar, d: [3, 5], sigma: "0.25:0.50:0.05", <<: &usual {mapping: standard, lattice: [square, hexagonal]}}
  - {code: planar, d: 7, sigma: "0.25:0.50:0.05", side_info: false, <<: *usual}
  - {code: planar, d: 7, <<: *usual}
  - {code: planar, d: 9, side_info: false, <<: *usual}
  - {code: planar, d: 9, sigma: "0.35:0.50:0.05", <<: *usual}
  - {code: planar, d: 13, sigma: [0.40, 0.45, 0.50], side_info: false, <<: *usual}
  - {code: rotated, d: [3, 5, 7], sigma: "0.25:0.50:0.05", <<: *usual}
  - {code: rotated, d: 9, <<: *usual}
  - {code: rotated, d: [9, 13], sigma: "0.25:0.50:0.05", side_info: false, <<: *usual}
  - {code: rotated, d: 17, sigma: [0.40, 0.45, 0.50], side_info: false, mapping: standard}
  # The chapter on the number of modes: three sizes of each design, and one size at more ratios.
  - {code: planar, d: [5, 7, 9], mapping: standard}
  - {code: planar, d: [5, 7, 9], mapping: biased, r: 2}
  - {code: planar, d: [5, 7, 9], mapping: xzzx, r: 1.5}
  - {code: rotated, d: [5, 9, 13], mapping: standard}
  - {code: rotated, d: [5, 9, 13], mapping: [biased, xzzx], r: 1.5}
  - {code: planar, d: 7, mapping: biased, r: [1, 2.5, 3]}
  - {code: rotated, d: 7, mapping: [biased, xzzx], r: [1, 1.25, 1.5, 2]}
  # The logarithmic panels of Figure 5, up to d=17.
  - {r: [1, 2], d: [13, 17], side_info: false, sigma: "0.40:0.46:0.02"}
