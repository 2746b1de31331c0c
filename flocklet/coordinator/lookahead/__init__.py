"""The ``lookahead`` policy: our central one, which predicts the crowd from its past."""
