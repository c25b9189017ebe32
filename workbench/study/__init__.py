"""Study files, priors, likelihoods, and the Problem that joins a model to its data."""
