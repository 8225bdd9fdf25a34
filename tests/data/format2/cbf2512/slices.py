import chmc_core


@chmc_core.observable
def slices(configuration):
    return (abs(configuration.higgs) ** 2).mean(["x", "y", "z"])
