"""From the runs of each scan to its dataset. Jobs read their settings themselves: no user's text is here."""

# One rule for each folder of chmc_core/analyses: gather, integrate, fit_one_loop, extract_masses and so on.
for analysis in ANALYSES.values():

    rule:
        name:
            PLAN.rule_name(analysis.rule)
        input:
            inputs_of(analysis.rule),
        output:
            receipts.pattern(analysis.rule),
        params:
            analysis=analysis.rule,
        localrule: True
        run:
            PLAN.carry_out(params.analysis, wildcards.name, output[0])

    PLAN.invocation.describe_rule(PLAN.rule_name(analysis.rule), analysis.summary)


rule:
    """Join the results of a scan's analyses into datasets/<scan>.nc."""
    name:
        PLAN.rule_name("write_dataset")
    input:
        inputs_of("write_dataset"),
    output:
        receipts.pattern("write_dataset"),
    localrule: True
    run:
        PLAN.carry_out("write_dataset", wildcards.name, output[0])
