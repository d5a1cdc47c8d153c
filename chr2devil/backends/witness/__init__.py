"""The runnable module in which rules and their devils alternate."""
