"""Names that can be given to `chmc run`. These rules do nothing but ask for others."""


def markers_of(scans):
    """The simulation jobs that these scans still need."""
    return lambda wildcards: PLAN.markers(scans)


rule runs:
    """The simulations alone."""
    input:
        markers_of(PLAN.campaign.scans),


# The simulations of one scan, as runs/<scan>.
for scan in PLAN.campaign.scans:

    rule:
        name:
            runs_target(scan)
        input:
            markers_of([scan]),


# Each file for users, such as datasets/<scan>.nc, and each declared figure and table by its name.
for target, step in PLAN.targets.items():

    rule:
        name:
            target
        input:
            receipts_of([step.key]),
