"""The backup-cbf command line: one module for each command."""
