"""Record formats that are read as text from start to end: JSON, CSV, plain lines and mailboxes."""
