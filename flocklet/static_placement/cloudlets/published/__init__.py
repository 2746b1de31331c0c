"""The methods of Bhatta's dissertation."""
