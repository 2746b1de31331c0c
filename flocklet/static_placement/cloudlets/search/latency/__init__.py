"""The least latency within a budget: local searches for a plan, and a Lagrangian bound."""
