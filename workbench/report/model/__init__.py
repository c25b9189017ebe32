"""A model as a flow diagram and equations, for any page."""
