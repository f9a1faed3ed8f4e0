# The counts behind Figures 5 to 8. To regenerate or extend them:
#     gkpcore sweep book/data/published.yml --out book/data/published.csv
# Each point gets the most shots that any block asks for.
seed: 1
decoder: auto
sweeps:
  # The whole grid, without side information ...
  - {r: "1:4:0.5", sigma: "0.40:0.68:0.02", d: 9, shots: 10000}
  - {r: "1:4:0.5", sigma: "0.40:0.68:0.02", d: 13, shots: 3000}
  - {r: "1:4:0.5", sigma: "0.40:0.68:0.02", d: [17, 21], shots: 500}
  # ... and with it.
  - {r: 2, lattice: rectangular, side_info: true, sigma: "0.40:0.68:0.02", d: 9, shots: 10000}
  - {r: 2, lattice: rectangular, side_info: true, sigma: "0.40:0.68:0.02", d: 13, shots: 3000}
  - {r: 2, lattice: rectangular, side_info: true, sigma: "0.40:0.68:0.02", d: [17, 21], shots: 500}
  - {r: 2, lattice: hexagonal, side_info: true, sigma: "0.40:0.68:0.02", d: 9, shots: 10000}
  - {r: 2, lattice: hexagonal, side_info: true, sigma: "0.40:0.68:0.02", d: 13, shots: 3000}
  - {r: 2, lattice: hexagonal, side_info: true, sigma: "0.40:0.68:0.02", d: [17, 21], shots: 500}
  # Five values of sigma around each threshold.
  - {r: 1, sigma: "0.52:0.56:0.01", d: 9, shots: 20000}
  - {r: 1, sigma: "0.52:0.56:0.01", d: 13, shots: 10000}
  - {r: 1, sigma: "0.52:0.56:0.01", d: [17, 21], shots: 4000}
  - {r: 1.5, sigma: "0.53:0.57:0.01", d: 9, shots: 20000}
  - {r: 1.5, sigma: "0.53:0.57:0.01", d: 13, shots: 10000}
  - {r: 1.5, sigma: "0.53:0.57:0.01", d: [17, 21], shots: 2000}
  - {r: 2, sigma: "0.54:0.58:0.01", d: 9, shots: 20000}
  - {r: 2, sigma: "0.54:0.58:0.01", d: 13, shots: 10000}
  - {r: 2, sigma: "0.54:0.58:0.01", d: [17, 21], shots: 4000}
  - {r: 2.5, sigma: "0.56:0.60:0.01", d: 9, shots: 20000}
  - {r: 2.5, sigma: "0.56:0.60:0.01", d: 13, shots: 10000}
  - {r: 2.5, sigma: "0.56:0.60:0.01", d: [17, 21], shots: 2000}
  - {r: 3, sigma: "0.57:0.61:0.01", d: 9, shots: 20000}
  - {r: 3, sigma: "0.57:0.61:0.01", d: 13, shots: 10000}
  - {r: 3, sigma: "0.57:0.61:0.01", d: [17, 21], shots: 4000}
  - {r: 3.5, sigma: "0.58:0.62:0.01", d: 9, shots: 20000}
  - {r: 3.5, sigma: "0.58:0.62:0.01", d: 13, shots: 10000}
  - {r: 3.5, sigma: "0.58:0.62:0.01", d: [17, 21], shots: 2000}
  - {r: 4, sigma: "0.57:0.61:0.01", d: 9, shots: 20000}
  - {r: 4, sigma: "0.57:0.61:0.01", d: 13, shots: 10000}
  - {r: 4, sigma: "0.57:0.61:0.01", d: [17, 21], shots: 2000}
  - {r: 2, side_info: true, sigma: "0.59:0.63:0.01", d: 9, shots: 20000}
  - {r: 2, side_info: true, sigma: "0.59:0.63:0.01", d: 13, shots: 10000}
  - {r: 2, side_info: true, sigma: "0.59:0.63:0.01", d: [17, 21], shots: 4000}
  - {r: 2, lattice: hexagonal, side_info: true, sigma: "0.59:0.63:0.01", d: 9, shots: 20000}
  - {r: 2, lattice: hexagonal, side_info: true, sigma: "0.59:0.63:0.01", d: 13, shots: 10000}
  - {r: 2, lattice: hexagonal, side_info: true, sigma: "0.59:0.63:0.01", d: [17, 21], shots: 4000}
  # Enough at the nearest values for an error of 0.0005, as projected from the fits to the shots above.
  - {d: 9, shots: 100000, <<: &r10 {r: 1, sigma: "0.53:0.57:0.01"}}
  - {d: [13, 17], shots: 30000, <<: *r10}
  - {d: 21, shots: 20000, <<: *r10}
  - {d: 9, shots: 50000, <<: &r15 {r: 1.5, sigma: "0.54:0.58:0.01"}}
  - {d: [13, 17], shots: 30000, <<: *r15}
  - {d: 21, shots: 10000, <<: *r15}
  - {d: 9, shots: 100000, <<: &r20 {r: 2, sigma: "0.54:0.58:0.01"}}
  - {d: [13, 17], shots: 30000, <<: *r20}
  - {d: 21, shots: 20000, <<: *r20}
  - {d: 9, shots: 50000, <<: &side {r: 2, side_info: true, sigma: "0.58:0.63:0.01"}}
  - {d: [13, 17], shots: 30000, <<: *side}
  - {d: 21, shots: 10000, <<: *side}
  - {d: 9, shots: 50000, <<: &hex {r: 2, lattice: hexagonal, side_info: true, sigma: "0.59:0.63:0.01"}}
  - {d: [13, 17], shots: 30000, <<: *hex}
  - {d: 21, shots: 10000, <<: *hex}
  # Rare failures, for the logarithmic panels of Figure 5.
  - {r: [1, 2, 3], sigma: [0.40, 0.42], d: [9, 13, 17, 21], shots: 30000}
  - {r: [1, 2, 3], sigma: [0.44, 0.46], d: [13, 17, 21], shots: 8000}
  # The same for Figure 8.
  - {r: 2, side_info: true, sigma: [0.46, 0.48, 0.50], d: 13, shots: 20000}
  - {r: 2, lattice: hexagonal, side_info: true, sigma: [0.46, 0.48, 0.50], d: 13, shots: 20000}
  - {r: 2, side_info: true, sigma: [0.50, 0.52, 0.54], d: [17, 21], shots: 10000}
  - {r: 2, lattice: hexagonal, side_info: true, sigma: [0.50, 0.52, 0.54], d: [17, 21], shots: 10000}
  # The claim that r=3.5 beats r=1 at every sigma for d=21, where the two curves come closest.
  - {r: 3.5, sigma: [0.44, 0.46], d: 21, shots: 8000}
  # The default sigma of the chapter on which ratio to build.
  - {r: "1:3:0.5", sigma: 0.48, d: [13, 17, 21], shots: 8000}
  # Below the crossing at r=3.5, where that of the paper's decoder lies.
  - {r: 3.5, sigma: 0.57, d: 9, shots: 20000}
  - {r: 3.5, sigma: 0.57, d: 13, shots: 10000}
  - {r: 3.5, sigma: 0.57, d: [17, 21], shots: 2000}
  # The paper's decoder at its threshold for r=1, for the page on the claims.
  - {decoder: bsv, r: 1, sigma: 0.54, d: 21, shots: 50}
