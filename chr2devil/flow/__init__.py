"""Everything a program might do, over-approximated: the ground that termination proofs stand on."""
