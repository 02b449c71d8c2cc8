"""What is transmitted: shapers, constellations and recorded symbols. They know no link."""
