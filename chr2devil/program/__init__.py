"""Terms to rules, declarations and clauses, and who calls whom."""
