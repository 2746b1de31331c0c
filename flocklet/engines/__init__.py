"""The ways to run a policy: in the calling process, or on Ray actors."""
