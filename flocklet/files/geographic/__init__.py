"""Geographic files, for traces, sites and zones alike. `reader.read_features` reads them all."""
