"""Many points into one results file: `run` feeds a `schedule` to `workers`, as the `settings` say.

`find` feeds the same workers with the shots of a search, and `populations` with rare failures. All three do
so through `dispatch`.
"""
