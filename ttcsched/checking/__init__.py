"""The checker, certificates and their verifier: all that a sceptic must read. It imports only the model."""
