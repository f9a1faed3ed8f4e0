# Noisy checks: d rounds with side information, and checks as noisy as the modes unless check_sigma is set.
seed: 1
side_info: true
rounds: d
code: rotated
sweeps:
  # Near the thresholds.
  - {d: [3, 5], shots: 6000, <<: &biased {r: [1, 1.25, 1.5], sigma: "0.44:0.48:0.01"}}
  - {d: 7, shots: 1500, <<: *biased}
  - {d: 9, shots: 300, <<: *biased}
  - {d: [3, 5], shots: 6000, <<: &hexagonal {mapping: standard, lattice: hexagonal, sigma: "0.44:0.48:0.01"}}
  - {d: 7, shots: 1500, <<: *hexagonal}
  - {d: 9, shots: 300, <<: *hexagonal}
  - {d: [3, 5, 7, 9], shots: 6000, mapping: standard, sigma: "0.44:0.48:0.01"}
  # Below them, down to rates of about 1e-3.
  - {d: [3, 5], shots: 10000, <<: &low {r: [1, 1.25, 1.5], sigma: [0.36, 0.38, 0.40, 0.42]}}
  - {d: 7, shots: 5000, <<: *low}
  - {d: 9, shots: 2000, r: [1, 1.25, 1.5], sigma: [0.40, 0.42]}
  - {d: [3, 5], shots: 10000, <<: &usual {mapping: standard, lattice: [square, hexagonal], sigma: [0.36, 0.38, 0.40, 0.42]}}
  - {d: 7, shots: 5000, <<: *usual}
  - {d: 9, shots: 2000, mapping: standard, lattice: [square, hexagonal], sigma: [0.40, 0.42]}
  # The planar code.
  - {code: planar, d: [3, 5], shots: 3000, r: [1, 1.25, 1.5], sigma: "0.40:0.48:0.02"}
  - {code: planar, d: [3, 5], shots: 3000, mapping: standard, lattice: [square, hexagonal], sigma: "0.40:0.48:0.02"}
  - {code: planar, d: [3, 5], shots: 1500, r: [1, 1.25, 1.5], sigma: 0.50}
  - {code: planar, d: [3, 5], shots: 1500, mapping: standard, lattice: [square, hexagonal], sigma: 0.50}
  # Quieter checks.
  - {check_sigma: 0.35, d: [3, 5], shots: 3000, <<: &quiet {r: 1.25, sigma: "0.44:0.56:0.02"}}
  - {check_sigma: 0.35, d: 7, shots: 1000, <<: *quiet}
  - {check_sigma: 0.35, d: [3, 5], shots: 3000, <<: &rivals {mapping: standard, lattice: [square, hexagonal], sigma: "0.44:0.56:0.02"}}
  - {check_sigma: 0.35, d: 7, shots: 1000, <<: *rivals}
  # How much the decoder matters, on the same shots.
  - {decoder: matching, d: [3, 5, 7], shots: 5000, r: 1.25, sigma: 0.42}
  - {decoder: [auto, exact], code: planar, d: 3, shots: 3000, r: 1.25, sigma: 0.42}
  - {decoder: exact, d: 3, shots: 10000, mapping: standard, sigma: 0.42}
