"""From the rates that a source gives to the closed paths that are priced."""
