"""The `intforce` command: one module for each subcommand."""
