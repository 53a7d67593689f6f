"""The gr_deepspace command: one file a subcommand, and no signal processing."""
