"""``gkpcore.accuracy``, whose names are now in two modules of `gkpcore.analysis`."""

from gkpcore.analysis.posterior import *  # noqa: F403
from gkpcore.estimates import Estimate, rate_difference  # noqa: F401

Mean = Estimate
