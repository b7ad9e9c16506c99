"""From a recording to a proposed configuration: the parts of the `tune` command."""
