"""The catalog through time: mending it, comparing its versions, explaining and verifying them."""
