"""The networks whose weights come with the plugin."""
