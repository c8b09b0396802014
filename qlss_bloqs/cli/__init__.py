"""The `qlss` command."""
