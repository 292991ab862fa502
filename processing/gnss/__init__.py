"""What all GNSS solutions share: observations, products, codes, screening and the observation model."""
