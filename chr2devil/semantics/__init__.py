"""The two interpreters of the intermediate representation."""
