"""What goes to real SWI-Prolog."""
