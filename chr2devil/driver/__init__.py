"""The jobs that the command line and the Python API share: from paths and options to results."""
