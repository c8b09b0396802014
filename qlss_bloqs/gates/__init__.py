"""The circuit base class and the small gates that every layer above is made of."""
