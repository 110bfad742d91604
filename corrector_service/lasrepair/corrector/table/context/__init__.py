"""p(value | context): witnesses vote from the known cells, and a ranker weighs their votes."""
