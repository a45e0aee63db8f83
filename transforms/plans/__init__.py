"""Plans: from benefits and a way to pay to tariffs and reserves."""
