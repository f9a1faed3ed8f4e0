"""How the book is made. None of this knows any physics.

`build` executes the `notebooks` and renders them, with the help of `sphinx_extension`, and `launch` opens
them elsewhere. A notebook's `chapter` reads its `parameters`, and shows figures and tables by `page`.
"""
