"""p(value | context): predictors vote from the known cells, and a ranker weighs their votes."""
