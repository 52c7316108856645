"""The simulated factory, its scenarios, shop generators and studies."""
