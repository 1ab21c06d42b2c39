"""The user's model, read once into a flat and picklable `Problem`."""
