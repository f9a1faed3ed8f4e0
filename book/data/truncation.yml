# The paper's decoder at the paper's chi, around its crossings, on shots that auto decodes too.
# `make data` also adds these shots' reference posteriors to posteriors.csv.
seed: 1
decoder: bsv
d: [9, 13, 17, 21]
sweeps:
  # Where truncation moves the crossing.
  - {r: 2.5, sigma: [0.56, 0.57, 0.58], shots: 40}
  - {r: 3, sigma: [0.57, 0.58, 0.59], shots: 500}
  - {r: 3.5, sigma: [0.57, 0.58, 0.59], shots: 50}
  - {r: 4, sigma: [0.57, 0.59], shots: 40}
  - {r: 4, sigma: 0.58, shots: 150}
  - {r: [3, 4], sigma: 0.58, d: 9, shots: 600}
  - {r: [3, 3.5, 4], sigma: [0.57, 0.58, 0.59], d: 9, shots: 200}
  - {r: 2.5, sigma: [0.56, 0.57, 0.58], d: 9, shots: 200}
  # Enough to bound its effect elsewhere.
  - {r: 1, sigma: 0.54, chi: 100, shots: 30}
  - {r: [1.5, 2], sigma: 0.56, shots: 30}
