"""Work shared out over processes and machines, and kept as it is finished."""
