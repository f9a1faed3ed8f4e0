# The XZZX mapping on the rotated code, with side information and exact decoding.
seed: 1
code: rotated
mapping: xzzx
decoder: matchgate
side_info: true
r: 4.4
sigma: "0.48:0.70:0.02"
sweeps:
  - {d: [5, 9], shots: 5000}
  - {d: 17, shots: 2500}
  - {d: 33, shots: 800}
  - {d: 51, shots: 400}
  # Eight times as many where the curves cross.
  - {d: [5, 9], shots: 40000, <<: &crossing {sigma: "0.60:0.70:0.02"}}
  - {d: 17, shots: 20000, <<: *crossing}
  - {d: 33, shots: 6400, <<: *crossing}
  - {d: 51, shots: 3200, <<: *crossing}
