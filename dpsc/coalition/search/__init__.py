"""The fast evaluator: a compiled LP, branch and bound, and bounds on payoffs. docs/search.md explains it."""
