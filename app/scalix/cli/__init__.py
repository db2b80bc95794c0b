"""The `scalix` command, a module for each subcommand."""
