"""The source of one event: mechanism, spectrum, rupture size and moment tensor."""
