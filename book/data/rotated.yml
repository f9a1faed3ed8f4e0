# The true threshold, from the rotated code. Each window is five sigma around the hashing bound, or around
# the planar code's threshold where that is lower, and one further out on each side to bracket the crossing.
seed: 1
code: rotated
sweeps:
  - {d: 9, shots: 10000, <<: &r10 {r: 1, sigma: [0.505, "0.525:0.565:0.01", 0.585]}}
  - {d: 9, shots: 10000, <<: &r15 {r: 1.5, sigma: [0.515, "0.535:0.575:0.01", 0.595]}}
  - {d: 9, shots: 10000, <<: &r20 {r: [2, 2.5], sigma: [0.52, "0.54:0.58:0.01", 0.60]}}
  - {d: 9, shots: 10000, <<: &r30 {r: [3, 3.5, 4], sigma: [0.53, "0.55:0.59:0.01", 0.61]}}
  - {d: 9, shots: 10000, <<: &side {r: [1, 2, 3], side_info: true, sigma: [0.565, "0.585:0.625:0.01", 0.645]}}
  - {d: 13, shots: 20000, <<: *r10}
  - {d: 13, shots: 20000, <<: *r15}
  - {d: 13, shots: 20000, <<: *r20}
  - {d: 13, shots: 20000, <<: *r30}
  - {d: 13, shots: 20000, <<: *side}
  - {d: 17, shots: 5000, <<: *r10}
  - {d: 17, shots: 5000, <<: *r15}
  - {d: 17, shots: 5000, <<: *r20}
  - {d: 17, shots: 5000, <<: *r30}
  - {d: 17, shots: 5000, <<: *side}
  - {d: 25, shots: 4000, <<: *r10}
  - {d: 25, shots: 4000, <<: *r15}
  - {d: 25, shots: 4000, <<: *r20}
  - {d: 25, shots: 4000, <<: *r30}
  - {d: 25, shots: 4000, <<: *side}
  - {d: 33, shots: 2000, <<: *r10}
  - {d: 33, shots: 2000, <<: *r15}
  - {d: 33, shots: 2000, <<: *r20}
  - {d: 33, shots: 2000, <<: *r30}
  - {d: 33, shots: 1000, <<: *side}
  # Enough at the five central values for an error of 0.001, as projected from the fits to the shots above.
  - {d: 13, shots: 60000, <<: &c10 {r: 1, sigma: "0.525:0.565:0.01"}}
  - {d: 13, shots: 60000, <<: &c15 {r: 1.5, sigma: "0.535:0.575:0.01"}}
  - {d: 13, shots: 60000, <<: &c20 {r: [2, 2.5], sigma: "0.54:0.58:0.01"}}
  - {d: 13, shots: 60000, <<: &c30 {r: [3, 3.5, 4], sigma: "0.55:0.59:0.01"}}
  - {d: 13, shots: 60000, <<: &cside {r: [1, 2, 3], side_info: true, sigma: "0.585:0.625:0.01"}}
  - {d: [17, 25], shots: 10000, <<: *c10}
  - {d: [17, 25], shots: 10000, <<: *c15}
  - {d: [17, 25], shots: 20000, <<: *c20}
  - {d: [17, 25], shots: 20000, <<: *c30}
  - {d: [17, 25], shots: 8000, <<: *cside}
  - {d: 33, shots: 5000, <<: *c10}
  - {d: 33, shots: 5000, <<: *c15}
  - {d: 33, shots: 10000, <<: *c20}
  - {d: 33, shots: 10000, <<: *c30}
  - {d: 33, shots: 4000, <<: *cside}
  - {d: 13, shots: 120000, <<: &c35 {r: [3.5, 4], sigma: "0.55:0.59:0.01"}}
  - {d: [17, 25], shots: 40000, <<: *c35}
  - {d: 33, shots: 20000, <<: *c35}
  # Single kinds of failure cross up to 0.03 from the total. These values put each crossing inside the range.
  - {d: 13, shots: 60000, <<: &k20 {r: [2, 2.5], sigma: [0.53, 0.59]}}
  - {d: 13, shots: 60000, <<: &k30 {r: [3, 3.5, 4], sigma: [0.53, 0.54, 0.60, 0.61]}}
  - {d: [17, 25], shots: 20000, <<: *k20}
  - {d: [17, 25], shots: 20000, <<: *k30}
  - {d: 33, shots: 10000, <<: *k20}
  - {d: 33, shots: 10000, <<: *k30}
  # Whether the kinds' crossings close in on each other as the code grows.
  - {r: 3, sigma: "0.53:0.61:0.01", d: [7, 9], shots: 60000}
  - {r: 3, sigma: "0.53:0.61:0.01", d: 49, shots: 8000}
