"""Only speed and precision live here: what is computed is defined in the modules above.

- ``auto``: `orders` arranges the network, `gates` and `lookahead` prepare it, and `contract`
  evaluates it with `compress`, which rests on `linalg` and `simd`. The tests hold its NumPy twin.
- ``bsv``: `columns`. Its twin is `gkpcore.decoding.bsv`.
- ``exact``: `dense`.
- ``matchgate``: `pfaffian`.
- Sparse syndromes: `graded`.
"""
