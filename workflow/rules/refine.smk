"""A scan with `refine` chooses its own runs, in rounds."""


checkpoint refine:
    """Wait for the runs of one round. `batches_of_scan` then decides on the next, and stores that decision."""
    input:
        batches_of_round,
    output:
        touch(".chmc/jobs/{scan}.{round,[0-9a-f]+}.round"),
    localrule: True
