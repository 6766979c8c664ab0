"""What the XML formats share: safe parsing, typed values, events as QuakeML lays them out, and text."""
