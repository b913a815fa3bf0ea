"""What a network is at DC: a circuit of resistors, which data with no row for 0 Hz only implies."""
