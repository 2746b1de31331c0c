"""Where the fleet is in slot 0."""
