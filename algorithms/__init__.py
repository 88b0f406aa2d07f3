"""The Processing algorithms: declare parameters, call the core, hand back results."""
