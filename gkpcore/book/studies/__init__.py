"""The stored results, and the analyses of them that several chapters share."""
