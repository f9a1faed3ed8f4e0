# Rates too small to count, for the centred lattice and for even distances.
seed: 1
sigma: "0.25:0.50:0.05"
side_info: [false, true]
sweeps:
  - {code: planar, d: [3, 4, 5], <<: &centred {lattice: centred, r: 1.25}}
  - {code: planar, d: [6, 7], sigma: "0.30:0.50:0.05", <<: *centred}
  - {code: rotated, d: [3, 5, 7], <<: *centred}
  - {code: rotated, d: 9, sigma: "0.30:0.50:0.05", <<: *centred}
  - {code: rotated, d: [4, 6], side_info: true, <<: *centred}
  # A weaker and a stronger stretch.
  - {code: planar, d: [3, 4, 5, 6], <<: &others {lattice: centred, r: [1.1, 1.5], sigma: "0.30:0.50:0.05"}}
  - {code: rotated, d: [3, 5, 7], <<: *others}
  - {code: rotated, d: [4, 6], side_info: true, <<: *others}
  # Without side information, an even code is hardly better than the odd one below it.
  - {code: planar, d: [2, 4], side_info: true, <<: &rectangle {r: 1.25}}
  - {code: rotated, d: [4, 6], side_info: true, <<: *rectangle}
  - {code: planar, d: [2, 4], side_info: true, <<: &usual {mapping: standard, lattice: [square, hexagonal]}}
  - {code: rotated, d: [4, 6], side_info: true, <<: *usual}
