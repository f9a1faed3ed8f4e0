# The largest designs of rare.yml with side information, and one without. `make data` gives them larger
# populations, without which they do not mix. With side information the codes of about 300 modes all stop at
# 0.45, because at 0.40 even these populations do not mix on the rotated code.
seed: 1
side_info: true
sigma: [0.45, 0.50]
sweeps:
  - {code: rotated, d: 13, sigma: "0.35:0.50:0.05", mapping: standard, lattice: hexagonal}
  - {code: rotated, d: 17, mapping: standard, lattice: [square, hexagonal]}
  - {code: rotated, d: 17, sigma: [0.40, 0.45, 0.50], side_info: false, mapping: standard, lattice: hexagonal}
  - {code: planar, d: 13, mapping: standard, lattice: [square, hexagonal]}
  - {code: planar, d: 13, r: [1.25, 1.5]}
