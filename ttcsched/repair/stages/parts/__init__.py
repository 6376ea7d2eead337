"""The stage `anneal` for elastic requests: ruin and recreate of whole requests, which suits long parts and arrays."""
