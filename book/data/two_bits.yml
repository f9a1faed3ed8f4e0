# The threshold of each logical bit, on the rotated code. rotated.yml has r=1 and 1.5 near the crossing of all
# failures, and the larger ratios. Each range of sigma here holds the crossings of both bits.
seed: 1
code: rotated
sweeps:
  - {d: 9, shots: 30000, <<: &mild {r: "1:1.5:0.1", sigma: "0.525:0.585:0.01"}}
  - {d: 13, shots: 32000, <<: *mild}
  - {d: 17, shots: 16000, <<: *mild}
  - {d: 25, shots: 8000, <<: *mild}
  - {d: 33, shots: 6400, <<: *mild}
  - {d: 49, shots: 3000, r: 1, sigma: "0.525:0.585:0.01"}
  - {d: 9, shots: 30000, <<: &side {r: [1, 1.25, 1.5], side_info: true, sigma: "0.575:0.635:0.01"}}
  - {d: 13, shots: 32000, <<: *side}
  - {d: 17, shots: 16000, <<: *side}
  - {d: 25, shots: 8000, <<: *side}
  - {d: 33, shots: 6400, <<: *side}
