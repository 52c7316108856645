"""retakt keeps a factory's schedule true."""
