"""Further names for targets. These rules do nothing but ask for files."""


rule runs:
    """The simulations alone."""
    input:
        expand(".chmc/runs/{scan}.json", scan=CAMPAIGN.scans),


# Words on the command line that are no path within the output folder: the name of a figure or of a table,
# runs/<scan>, and a path from where Snakemake was called, such as results/quick/datasets/torus.nc.
for word, path in PLAN.aliases(sys.argv[1:]).items():

    rule:
        name:
            word
        input:
            path,
