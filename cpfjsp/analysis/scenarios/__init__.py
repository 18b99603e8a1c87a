"""Changes to a plant, how each is carried out, and named lists of them."""
