"""Studies of a list of members: the test against experience, and the valuation of a fund."""
