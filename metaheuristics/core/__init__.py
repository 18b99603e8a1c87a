"""The shop, its rules, the evaluator and plans: what every search shares."""
