# Figure 11: the paper's decoder, on the same shots at every chi.
# `make data` also adds these shots' reference posteriors to posteriors.csv.
seed: 1
decoder: bsv
sigma: 0.58
d: [9, 13, 17, 21]
chi: [36, 48, 60, 72]
sweeps:
  # At r=2 truncation rarely changes a decision, so that fewer shots give smaller errors.
  - {r: 2, shots: 500}
  - {r: [3, 4], shots: 1000}
