"""From the runs of each scan to its dataset. Each rule is an analysis in chmc_core/analyses.

A rule that reads the runs goes to the cluster if it is heavy, and all others stay where Snakemake runs.
"""


rule gather:
    """Averages with errors, and flags, from the histories of a scan's runs."""
    input:
        runs=".chmc/runs/{scan}.json",
        settings=settings_file("gather"),
    output:
        results=".chmc/parts/{scan}/gather.nc",
    log:
        "logs/gather/{scan}.log",
    resources:
        mem_mb=memory_for_runs,
        runtime=minutes_for_runs,
    localrule: PLAN.is_light
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule check_branches:
    """Whether runs have stayed in the wrong shape, and what that means for U′."""
    input:
        runs=".chmc/runs/{scan}.json",
        earlier=results_of("gather"),
        settings=settings_file("check_branches"),
    output:
        results=".chmc/parts/{scan}/check_branches.nc",
    log:
        "logs/check_branches/{scan}.log",
    params:
        options=options_of("check_branches"),
    resources:
        mem_mb=memory_for_runs,
        runtime=minutes_for_runs,
    localrule: PLAN.is_light
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule integrate:
    """The potential U from its measured derivative, and its minima."""
    input:
        earlier=results_of("gather", "check_branches"),
        settings=settings_file("integrate"),
    output:
        results=".chmc/parts/{scan}/integrate.nc",
    log:
        "logs/integrate/{scan}.log",
    params:
        options=options_of("integrate"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule make_histograms:
    """The potential from the histograms of free runs."""
    input:
        runs=".chmc/runs/{scan}.json",
        earlier=results_of("gather"),
        settings=settings_file("make_histograms"),
    output:
        results=".chmc/parts/{scan}/make_histograms.nc",
    log:
        "logs/make_histograms/{scan}.log",
    params:
        options=options_of("make_histograms"),
    resources:
        mem_mb=memory_for_runs,
        runtime=minutes_for_runs,
    localrule: PLAN.is_light
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule fit_line_action:
    """The kernel and the couplings of the Polyakov lines' effective action."""
    input:
        earlier=results_of("gather"),
        settings=settings_file("fit_line_action"),
    output:
        results=".chmc/parts/{scan}/fit_line_action.nc",
    log:
        "logs/fit_line_action/{scan}.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule fit_one_loop:
    """The fit of the one-loop potential to U′."""
    input:
        earlier=results_of("gather", "check_branches", "integrate"),
        settings=settings_file("fit_one_loop"),
    output:
        results=".chmc/parts/{scan}/fit_one_loop.nc",
    log:
        "logs/fit_one_loop/{scan}.log",
    params:
        options=options_of("fit_one_loop"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule extract_masses:
    """Masses from correlators, and the second-moment mass."""
    input:
        runs=".chmc/runs/{scan}.json",
        earlier=results_of("gather", "check_branches", "integrate"),
        settings=settings_file("extract_masses"),
    output:
        results=".chmc/parts/{scan}/extract_masses.nc",
    log:
        "logs/extract_masses/{scan}.log",
    params:
        options=options_of("extract_masses"),
    resources:
        mem_mb=memory_for_runs,
        runtime=minutes_for_runs,
    localrule: PLAN.is_light
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule reweight:
    """Results at nearby couplings, and the peak of the susceptibility."""
    input:
        runs=".chmc/runs/{scan}.json",
        earlier=results_of("gather", "check_branches", "integrate"),
        settings=settings_file("reweight"),
    output:
        results=".chmc/parts/{scan}/reweight.nc",
    log:
        "logs/reweight/{scan}.log",
    params:
        options=options_of("reweight"),
    resources:
        mem_mb=memory_for_runs,
        runtime=minutes_for_runs,
    localrule: PLAN.is_light
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule find_coexistence:
    """The critical coupling of a first-order transition, its jumps and its interface tension."""
    input:
        runs=".chmc/runs/{scan}.json",
        earlier=results_of("gather", "check_branches"),
        settings=settings_file("find_coexistence"),
    output:
        results=".chmc/parts/{scan}/find_coexistence.nc",
    log:
        "logs/find_coexistence/{scan}.log",
    params:
        options=options_of("find_coexistence"),
    resources:
        mem_mb=memory_for_runs,
        runtime=minutes_for_runs,
    localrule: PLAN.is_light
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule find_bubbles:
    """The free energy of the critical bubble in a supercooled phase."""
    input:
        runs=".chmc/runs/{scan}.json",
        earlier=results_of("gather", "check_branches"),
        settings=settings_file("find_bubbles"),
    output:
        results=".chmc/parts/{scan}/find_bubbles.nc",
    log:
        "logs/find_bubbles/{scan}.log",
    params:
        options=options_of("find_bubbles"),
    resources:
        mem_mb=memory_for_runs,
        runtime=minutes_for_runs,
    localrule: PLAN.is_light
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule picture_fields:
    """The profile and the picture of the constrained field, which show a bubble or a slab."""
    input:
        runs=".chmc/runs/{scan}.json",
        settings=settings_file("picture_fields"),
    output:
        results=".chmc/parts/{scan}/picture_fields.nc",
    log:
        "logs/picture_fields/{scan}.log",
    params:
        options=options_of("picture_fields"),
    resources:
        mem_mb=memory_for_runs,
        runtime=minutes_for_runs,
    localrule: PLAN.is_light
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule locate_transitions:
    """Where an order parameter jumps, and where the Binder ratios of two lattices cross."""
    input:
        earlier=results_of("gather", "check_branches", "integrate", "reweight"),
        settings=settings_file("locate_transitions"),
    output:
        results=".chmc/parts/{scan}/locate_transitions.nc",
    log:
        "logs/locate_transitions/{scan}.log",
    params:
        options=options_of("locate_transitions"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule find_temperature:
    """The critical temperature, the latent heat and the tension in physical units."""
    input:
        earlier=results_of("gather", "check_branches", "find_coexistence"),
        settings=settings_file("find_temperature"),
    output:
        results=".chmc/parts/{scan}/find_temperature.nc",
    log:
        "logs/find_temperature/{scan}.log",
    params:
        options=options_of("find_temperature"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule find_nucleation:
    """The nucleation rate, and with a table the inputs of a gravitational-wave prediction."""
    input:
        runs=".chmc/runs/{scan}.json",
        earlier=results_of("gather", "find_coexistence", "find_temperature"),
        settings=settings_file("find_nucleation"),
    output:
        results=".chmc/parts/{scan}/find_nucleation.nc",
    log:
        "logs/find_nucleation/{scan}.log",
    params:
        options=options_of("find_nucleation"),
    resources:
        mem_mb=memory_for_runs,
        runtime=minutes_for_runs,
    localrule: PLAN.is_light
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule derive:
    """The results that the campaign defines as expressions of others."""
    input:
        earlier=results_before("derive"),
        settings=settings_file("derive"),
    output:
        results=".chmc/parts/{scan}/derive.nc",
    log:
        "logs/derive/{scan}.log",
    params:
        options=options_of("derive"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule extrapolate:
    """Limits of results, as at infinite volume or at zero step size."""
    input:
        earlier=results_before("extrapolate"),
        settings=settings_file("extrapolate"),
    output:
        results=".chmc/parts/{scan}/extrapolate.nc",
    log:
        "logs/extrapolate/{scan}.log",
    params:
        options=options_of("extrapolate"),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/analyse.py"


rule write_dataset:
    """Join the results of a scan's analyses into one xarray dataset, with meanings and units."""
    input:
        earlier=results_of(*registry.ANALYSES),
        settings=settings_file("write_dataset"),
    output:
        dataset="datasets/{scan}.nc",
        findings=".chmc/parts/{scan}/findings.json",  # for the summary in the terminal
    log:
        "logs/write_dataset/{scan}.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/write_dataset.py"
