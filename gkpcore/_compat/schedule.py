"""``gkpcore.schedule``, whose names are now in two modules of `gkpcore.sweeps`."""

from gkpcore.sweeps.forecast import *  # noqa: F403
from gkpcore.sweeps.schedule import *  # noqa: F403
