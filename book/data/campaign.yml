# The paper's grid at the paper's shot counts (Appendix D), with the decoder auto:
#     gkpcore sweep book/data/campaign.yml --out campaign.csv
# paper.yml is the same grid with the paper's own decoder.
seed: 1
decoder: auto
sigma: ["0.40:0.68:0.02", "0.53:0.61:0.02"]
r: "1:4:0.5"
sweeps:
  - {d: 9, shots: 50000}
  - {d: [13, 17], shots: 30000}
  - {d: 21, shots: 10000}
  - {r: 2, side_info: true, lattice: [rectangular, hexagonal], d: 9, shots: 50000}
  - {r: 2, side_info: true, lattice: [rectangular, hexagonal], d: [13, 17], shots: 30000}
  - {r: 2, side_info: true, lattice: [rectangular, hexagonal], d: 21, shots: 10000}
