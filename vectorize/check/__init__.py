"""Compare geometry with the ink."""
