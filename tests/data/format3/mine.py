import numpy as np

import chmc_core


@chmc_core.observable
def link_trace(configuration):
    return np.trace(configuration.links.values, axis1=-2, axis2=-1).real.mean()
