# The counts behind Figures 5 to 8, beyond the paper's grid in campaign.yml. `make data` runs both.
# Each point gets the most shots that any block of any file asks for.
seed: 1
decoder: auto
sweeps:
  # Enough around the threshold for an error of 0.0005, as projected from fits to fewer shots.
  - {d: 9, shots: 100000, <<: &r10 {r: 1, sigma: "0.53:0.57:0.01"}}
  - {d: 21, shots: 20000, <<: *r10}
  - {d: 9, shots: 100000, <<: &r20 {r: 2, sigma: "0.54:0.58:0.01"}}
  - {d: [13, 17], shots: 50000, <<: *r20}
  - {d: 21, shots: 30000, <<: *r20}
  - {d: 9, shots: 100000, <<: &side {r: 2, side_info: true, sigma: "0.58:0.63:0.01"}}
  - {d: [13, 17], shots: 50000, <<: *side}
  - {d: 21, shots: 20000, <<: *side}
  - {d: 9, shots: 50000, <<: &hex {r: 2, lattice: hexagonal, side_info: true, sigma: 0.63}}
  - {d: [13, 17], shots: 30000, <<: *hex}
  - {d: 21, shots: 10000, <<: *hex}
  # Rare failures, for the logarithmic panels of Figure 5.
  - {r: [1, 2, 3], sigma: [0.40, 0.42], d: 21, shots: 30000}
  # The paper's decoder at its threshold for r=1, for the page on the claims.
  - {decoder: bsv, r: 1, sigma: 0.54, d: 21, shots: 50}
