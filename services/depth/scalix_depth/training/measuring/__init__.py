"""How well a model does, and the tables that say so."""
