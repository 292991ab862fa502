"""Array types, robust statistics and other helpers that know no physics."""
