"""The sources of facts, one class for each. Only those that some rule reads are started."""
