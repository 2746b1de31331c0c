"""A seed's world, its deployment, the table of policies, and the stepper that plays a slot."""
