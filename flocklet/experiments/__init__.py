"""Many runs: comparisons, studies and sweeps."""
