# The largest designs of rare.yml with side information, and one without. `make data` gives them larger
# populations, without which they do not mix. With side information the codes of about 300 modes stop at
# 0.45, and the hexagonal rotated code at 0.50. One step further, even these populations do not mix on the
# rotated codes.
seed: 1
side_info: true
sigma: [0.45, 0.50]
sweeps:
  - {code: rotated, d: 13, sigma: "0.35:0.50:0.05", mapping: standard, lattice: hexagonal}
  - {code: rotated, d: 17, mapping: standard}
  - {code: rotated, d: 17, sigma: 0.50, mapping: standard, lattice: hexagonal}
  - {code: rotated, d: 17, sigma: [0.40, 0.45, 0.50], side_info: false, mapping: standard, lattice: hexagonal}
  - {code: planar, d: 13, mapping: standard, lattice: [square, hexagonal]}
  - {code: planar, d: 13, r: [1.25, 1.5]}
