"""One function for each command. They import the API only when they run, so that `--help` is quick."""
