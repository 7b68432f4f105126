"""Ready-made policies. `jaxres.reservoir` exports them."""
