class SecantBound:
    rehearsals: int
    proofs: int
    failures: int
    passes: int
    grams: int
    n_waived: int
