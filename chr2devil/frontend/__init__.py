"""Source files to the intermediate representation: loading, directives, grammar rules and lowering."""
