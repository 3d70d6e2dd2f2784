"""Operations on encoded patches: merge, split, CNOT, H and S."""
