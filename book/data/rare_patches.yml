# Oblong patches of about 81 modes. Each shape has ratios on both sides of its best one, which lies well below
# the ratio that makes its two logical operators equally long in phase space.
seed: 1
sigma: "0.35:0.50:0.05"
side_info: [false, true]
sweeps:
  - {code: rotated, mapping: standard, d: 11, width: 7, r: [1.05, 1.15, 1.3]}
  - {code: rotated, mapping: standard, d: 17, width: 5, r: [1.3, 1.45, 1.6]}
  - {code: rotated, mapping: standard, d: 27, width: 3, r: [1.75, 2, 2.25, 2.5, 3]}
  # The repetition code. With side information its populations do not mix beyond r=4, and the book uses a formula.
  - {code: rotated, mapping: standard, d: 81, width: 1, r: 4}
  - {code: rotated, mapping: standard, d: 81, width: 1, r: [4.5, 5, 6, 7.5], side_info: false}
  - {code: planar, mapping: xzzx, d: 5, width: 9, r: [1.1, 1.25, 1.5]}
  - {code: planar, mapping: xzzx, d: 3, width: 17, r: [1.6, 1.85, 2.1, 2.35]}
  - {code: rotated, mapping: xzzx, d: 11, width: 7, r: [1, 1.25]}
  - {code: planar, mapping: biased, d: 7, width: 6, r: 1.5}
