"""The book's stored results, which are public, and its machinery, which is not.

`build`, `chapters`, `launch`, `sphinx_extension` and `data_check` run the notebooks. Every notebook uses
`chapter` and `page`. `paper` holds the paper's numbers, `claims` judges them, `crosschecks` has slow
routes to compare with, and `summary` writes the answer on the first page and in the README.
"""

from gkpcore.book.studies.data import counts
from gkpcore.book.studies.rare_data import rare_rates, stored_results

__all__ = ["counts", "rare_rates", "stored_results"]
