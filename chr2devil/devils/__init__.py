"""Overlaps, devil's rules, the paper's two conditions, and the moves by which a devil plays."""
