"""Run a containerlab topology file in Linux namespaces, with this machine's programs."""
