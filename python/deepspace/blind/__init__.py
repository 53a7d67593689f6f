"""Works out what a signal is, and how it is coded, from the samples alone."""
