"""The HTTP API: the server in the daemon, and the client that the command line uses."""
