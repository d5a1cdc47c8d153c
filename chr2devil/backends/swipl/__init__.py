"""Real SWI-Prolog, through pyswip in a child process."""
