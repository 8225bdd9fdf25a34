# A Slurm cluster: `chmc run CAMPAIGN.yaml --profile slurm`. See docs/clusters.md.
executor: slurm
jobs: 200
# For the analysis, which runs where the command was given.
local-cores: 2
# A job that hits its wall time fails; the next attempt resumes from its checkpoint.
retries: 3
keep-going: true
rerun-incomplete: true
scheduler: greedy
# Seconds for a shared file system to show a job's output.
latency-wait: 60
