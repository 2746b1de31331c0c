"""Which cloudlet serves which device. No policy has a say in it."""
