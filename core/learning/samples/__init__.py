"""From annotations to labelled blocks, and the table that holds them."""
