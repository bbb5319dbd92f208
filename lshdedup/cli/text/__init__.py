"""Results put into words and tables for a person. `cli.formats` has the forms that programs read."""
