"""The training of the first networks, which still serve what was made with them."""
