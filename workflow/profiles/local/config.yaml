# One machine. `chmc run` uses this unless it is given another profile.
keep-going: true
rerun-incomplete: true
# The default scheduler solves an integer program each time a job ends, which is slow for thousands.
scheduler: greedy
scheduler-subsample: 500
